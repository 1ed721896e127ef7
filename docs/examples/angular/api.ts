import { create } from "headgate/angular";
import { client } from "../common/client";

export const { injectRead, injectWrite, injectPrefetch, injectPages, injectQueue, injectSSE } =
  create(client);
