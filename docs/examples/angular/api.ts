import { create } from "headgate/angular";
import { client } from "../shared/client";

export const { injectRead, injectWrite, injectPrefetch, injectPages, injectQueue, injectSSE } =
  create(client);
