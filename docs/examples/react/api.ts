import { create, createUseOutbox } from "headgate/react";
import { client } from "../common/client";

export const { useRead, useWrite, usePrefetch, usePages, useSSE } = create(client);
export const useOutbox = createUseOutbox(client);
