// The child process of the fault tests. It prints one JSON value a line.
import { once } from "node:events";
import { redisBackend } from "headgate/backends";
import { createLimiter, type Backend, type LimitsPort } from "headgate/flow";
import { fileBackend } from "headgate/node";
import { connect, type Library } from "./clients";

export interface Job {
  role: keyof typeof roles;
  engine: { folder: string } | { library: Library; port: number; cluster?: boolean };
  name?: string;
  lease?: number;
  count?: number;
  url?: string;
}

const job = JSON.parse(process.argv[2]!) as Job;
const { engine, name = "api", lease, count = 0 } = job;
const redis =
  "port" in engine
    ? await connect(engine.library, engine.port, { cluster: engine.cluster })
    : undefined;
const backend: Backend = redis
  ? redisBackend(redis.client)
  : fileBackend((engine as { folder: string }).folder);
const storage = backend.storage!;

const say = (value: unknown) => console.log(JSON.stringify(value));
const times = <Value>(run: (index: number) => Value) =>
  Promise.all(Array.from({ length: count }, (_, index) => run(index)));
/** Milliseconds on a clock that all processes share. */
const clock = () => Number(process.hrtime.bigint()) / 1e6;

async function startTogether() {
  say("ready");
  await once(process.stdin, "data");
  process.stdin.destroy();
}

const roles = {
  /** Runs tasks at 100 a second, noting when each was last asked for and when it started. */
  async rate() {
    let askedAt = 0;
    const limits: LimitsPort = {
      open(name) {
        const gate = backend.limits!.open(name);
        return { ...gate, take: (...given) => ((askedAt = clock()), gate.take(...given)) };
      },
    };
    const limiter = createLimiter({
      backend: { ...backend, limits },
      name,
      rate: { limit: 100, per: "second" },
    });
    await startTogether();
    say(await times(() => limiter.run(() => [askedAt, clock()])));
  },

  /** Takes the only slot and keeps it until its input ends. */
  hold: () =>
    createLimiter({ backend, name, concurrency: 1, lease }).run(() => {
      say("holding");
      return once(process.stdin.resume(), "end");
    }),

  /** Takes the lock and keeps it until its input ends. */
  async lock() {
    say("asking");
    await backend.locks!.run(name, async () => {
      say("holding");
      await once(process.stdin.resume(), "end");
    });
  },

  /** Releases and retakes the lock in `count` loops, for at most twenty seconds. */
  async relock() {
    let rounds = 0;
    await times(async () => {
      while (process.uptime() < 20) {
        await backend.locks!.run(name, async () => {
          if (++rounds === 10) say("looping");
          await new Promise((resolve) => setTimeout(resolve, 5));
        });
      }
    });
  },

  /** Adds to a stored number under a lock. */
  async add() {
    await startTogether();
    await times(() =>
      backend.locks!.run(name, async () =>
        storage.set(name, String(Number((await storage.get(name)) ?? 0) + 1), 60_000),
      ),
    );
  },

  /** Rewrites records and a limit for at most ten seconds, saying how many starts it has made. */
  async write() {
    const limiter = createLimiter({ backend, name, rate: { limit: 1e6, per: "day" } });
    for (let round = 1; process.uptime() < 10; round++) {
      const writes = times((index) =>
        storage.set(`record${index}`, String(round % 10).repeat(200_000), 3_600_000),
      );
      await limiter.run(() => say(round));
      await writes;
    }
  },

  /** Loads `count` pages through a cache and an hourly quota of five. */
  async script() {
    const limiter = createLimiter({
      backend,
      name,
      rate: { limit: 5, per: "hour" },
      maxWait: 1000,
    });
    const pages = await times(async (page) => {
      const stored = await storage.get(`page${page}`);
      if (stored) return stored;
      const text = await limiter
        .run(async () => (await fetch(`${job.url}/${page}`)).text())
        .catch(() => undefined);
      if (text) await storage.set(`page${page}`, text, 3_600_000);
      return text;
    });
    say(pages.filter(Boolean).length);
  },

  /** Uses every port, and leaves a subscription and a slot behind. */
  async linger() {
    const heard = new Promise((resolve) => backend.channel!.subscribe(name, resolve));
    await backend.channel!.publish(name, "heard");
    await backend
      .limits!.open(name)
      .take({ concurrency: 9, rates: [], interval: 0, intervalFrom: "start", lease: 300 }, 1);
    await backend.locks!.run(name, async () => storage.set(name, "text", 1000));
    say(await heard);
  },
};

await roles[job.role]();
redis?.close();
