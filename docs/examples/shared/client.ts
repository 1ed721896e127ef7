import { Headgate } from "headgate";
import {
  adaptivePlugin,
  cachePlugin,
  deduplicationPlugin,
  invalidationPlugin,
  only,
  prefetchPlugin,
  rateLimitPlugin,
  retryPlugin,
  throttlePlugin,
} from "headgate/plugins";
import type { Api, Problem } from "./schema";

export const client = new Headgate<Api, Problem>("/api").use([
  cachePlugin({ staleTime: 30_000 }),
  deduplicationPlugin(),
  invalidationPlugin(),
  prefetchPlugin(),
  retryPlugin(),
  throttlePlugin(),
  // No rate is set: the server's headers name it. A browser opens only six HTTP/1.1 connections,
  // and a call that waits here, rather than in the browser, keeps its priority.
  only(rateLimitPlugin({ concurrency: 5 }), { exclude: "health" }),
  // A short memory, so that recovery is quick to watch. The default is two minutes.
  adaptivePlugin({ window: 4000 }),
]);
