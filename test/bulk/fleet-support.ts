import { Headgate } from "headgate";
import type { Backend } from "headgate/flow";
import { rateLimitPlugin, retryPlugin, type RateLimitConfig } from "headgate/plugins";
import { ORIGIN } from "./job.mjs";
import { inVirtualTime, seeded, sleep } from "./virtual-time.mjs";

export interface Answer {
  status?: number;
  headers?: Record<string, string>;
  /** Milliseconds until the response. Default 20. */
  takes?: number;
}

/** Runs `work` in virtual time, which starts at the first moment of 2030. */
export const simulate = (work: () => Promise<void>) => inVirtualTime(work, { random: seeded(1) });

/** An API, and a way to add clients of it that use one key. */
export function createApi(decide: (path: string, index: number) => Answer | undefined) {
  const sent: { path: string; time: number }[] = [];
  async function fetch(url: unknown) {
    const path = new URL(String(url)).pathname.slice(1);
    const { status = 200, headers, takes = 20 } = decide(path, sent.length) ?? {};
    sent.push({ path, time: performance.now() });
    await sleep(takes);
    return Response.json({}, { status, headers });
  }
  function addClient(backend: Backend, config: RateLimitConfig = {}) {
    const plugins = [rateLimitPlugin({ backend, name: "api", ...config }), retryPlugin()];
    const client = new Headgate(ORIGIN, { fetch, headers: { authorization: "Bearer key" } }).use(
      plugins,
    );
    const post = (path: string, options = {}) => client.api(path).POST(options);
    const postMany = (path: string, length: number) =>
      Promise.all(Array.from({ length }, () => post(path)));
    return { client, post, postMany };
  }
  const timeOf = (path: string) => sent.find((each) => each.path === path)?.time;
  return { sent, fetch, addClient, timeOf };
}

export const quota = (remaining: number, seconds: number, limit = 100) => ({
  "x-ratelimit-limit": String(limit),
  "x-ratelimit-remaining": String(remaining),
  "x-ratelimit-reset-after": String(seconds),
});
