import { Headgate } from "headgate";
import {
  cachePlugin,
  deduplicationPlugin,
  invalidationPlugin,
  retryPlugin,
} from "headgate/plugins";
import type { Api } from "./api";

export const client = new Headgate<Api>("/api").use([
  cachePlugin(),
  deduplicationPlugin(),
  invalidationPlugin(),
  retryPlugin(),
]);
