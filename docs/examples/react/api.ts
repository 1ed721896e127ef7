import { create } from "headgate/react";
import { client } from "../common/client";

export const { useRead, useWrite, usePrefetch, usePages, useQueue, useSSE } = create(client);
