import { createUseRead } from "headgate/vue";
import { client } from "../caches.mjs";

export const useRead = createUseRead(client);
