// One process of a fleet: `node worker.mjs <scenario> <folder or Redis URL>`. It says "ready", begins
// on its first message, and reports what it runs. A scheduler stops on the second message.
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { redisBackend } from "headgate/backends";
import { memoize, throttle } from "headgate/flow";
import { fileBackend } from "headgate/node";
import { createScheduler } from "headgate/schedule";

const [scenario, place] = process.argv.slice(2) as [string, string];
const report = (kind: string, value?: unknown) => process.send!({ kind, value });

async function connect() {
  if (!place.startsWith("redis:")) return fileBackend(place);
  const { Redis } = await import("ioredis");
  const redis = new Redis(place, { retryStrategy: () => 100 }).on("error", () => {});
  await new Promise((resolve) => redis.once("ready", resolve));
  return redisBackend(redis);
}

process.on("disconnect", () => process.exit());
const options = { backend: await connect(), name: scenario };
report("ready");
await once(process, "message");

if (scenario === "throttle") {
  const run = throttle((key: number) => report("run", key), {
    ...options,
    wait: 600_000,
    key: (key) => key,
  });
  await Promise.all([1, 2, 3, 1, 2, 3].map((key) => run(key)));
} else if (scenario === "memoize") {
  const load = memoize(async (id: number) => {
    report("run", id);
    await sleep(200);
    return { id, maker: process.pid };
  }, options);
  report("values", await Promise.all([load(1), load(2)]));
} else {
  const scheduler = createScheduler(options);
  scheduler.add({
    id: "count",
    every: 150,
    data: 0,
    async run(job) {
      report("run", { count: ++job.data, scheduledAt: job.scheduledAt });
      await sleep(scenario === "hang" && job.data === 2 ? 60_000 : 20);
    },
  });
  scheduler.start();
  await once(process, "message");
  await scheduler.stop();
}
report("done");
