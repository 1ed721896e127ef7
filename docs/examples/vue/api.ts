import { create, createUseOutbox } from "headgate/vue";
import { client } from "../common/client";

export const { useRead, useWrite, usePrefetch, usePages } = create(client);
export const useOutbox = createUseOutbox(client);
