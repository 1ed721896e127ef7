import { Headgate } from "headgate";
import { createLimiter, memoize } from "headgate/flow";
import { prefetchPlugin } from "headgate/plugins";
import { createScheduler } from "headgate/schedule";
import { serve } from "./serve";

const sleep = (delay: number) => new Promise((resolve) => setTimeout(resolve, delay));
const limiter = createLimiter({ concurrency: 1 });

// Module scope allows no timers.
const early = [await limiter.run(() => "limited"), await memoize(() => "memoized")()];

const scheduler = createScheduler();
let runs = 0;

const fetch = () => sleep(1000).then(() => Response.json("fetched"));
const client = new Headgate("/api", { fetch }).use([prefetchPlugin()]);
const prefetch = () => client.prefetch((api) => api("rows").GET());

export default serve({
  early: async () => early,

  /** More tasks than a request may have timers, each queued in a turn of its own. */
  async bulk() {
    limiter.pause();
    const tasks = [];
    for (let count = 0; count < 12_000; count++) tasks.push((await count, limiter.run(() => 1)));
    limiter.resume();
    return (await Promise.all(tasks)).length;
  },

  async schedule() {
    if (!scheduler.jobs.length) scheduler.add({ id: "job", every: 50, run: () => void runs++ });
    const before = runs;
    scheduler.start();
    await sleep(500);
    await scheduler.stop();
    return runs > before;
  },

  prefetch: async () => (await prefetch()).data,
});
