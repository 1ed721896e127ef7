import { create } from "headgate/react";
import { client } from "../shared/client";

export const { useRead, useWrite, usePrefetch, usePages, useQueue, useSSE } = create(client);
