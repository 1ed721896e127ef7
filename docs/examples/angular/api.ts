import { create, createInjectOutbox } from "headgate/angular";
import { client } from "../common/client";

export const { injectRead, injectWrite, injectPrefetch, injectPages, injectSSE } = create(client);
export const injectOutbox = createInjectOutbox(client);
