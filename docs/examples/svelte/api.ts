import { create, createUseOutbox } from "headgate/svelte";
import { client } from "../common/client";

export const { useRead, useWrite, usePrefetch, usePages } = create(client);
export const useOutbox = createUseOutbox(client);
