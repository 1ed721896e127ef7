import { create } from "headgate/react";
import { client } from "../shared/client";

export const { useRead, useWrite, usePrefetch } = create(client);
