import { createUseRead } from "headgate/svelte";
import { client } from "../caches.mjs";

export const useRead = createUseRead(client);
