import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, describe, it, type TestContext } from "vitest";
import { install } from "./support/project";
import { expectOwnPolls, expectOwnVisits, visitors } from "./support/visitors";
import { bundleWorker, endings, startWorker } from "./support/workerd";

/** Milliseconds in which a request must get past one that is gone. */
const RECOVERY = 8000;
/** Milliseconds for requests that have been sent to reach the place where they wait. */
const SETTLING = 500;

const limiters = ["rateLimitPlugin", "createLimiter", "guardFetch"];
const scripts: Record<string, string> = {};
let folder: string;

beforeAll(async () => {
  ({ folder } = await install("workerd", "api.ts", "plugins.ts", "visit.ts"));
  for (const name of ["flow", "forks", "scoped", "unforked"]) {
    scripts[name] = await bundleWorker(folder, `${name}.ts`);
  }
});

const echoes = (users: string[], label = "a") => users.map((user) => `${label} for ${user}`);

describe.for([
  ["with", ["nodejs_compat"]],
  ["without", []],
] as const)("workerd %s nodejs_compat", { concurrent: true }, ([, compatibility]) => {
  /** Starts one of the workers in `projects/workerd`. */
  async function start(context: TestContext, name: string) {
    const needsStorage = name === "scoped" && !compatibility.length;
    const flags = needsStorage ? ["nodejs_als"] : compatibility;
    const worker = await startWorker(context, { folder, script: scripts[name]!, flags });
    return {
      ...worker,
      askAll: (job: string, users: string[], label = "a") =>
        Promise.all(users.map((user) => worker.ask(`${job}/${user}/${label}`))),
      askSoon: (path: string) => worker.ask(path, RECOVERY),
    };
  }

  describe("at module level", () => {
    it("a limiter and a memoized function can be called before any request", async (context) => {
      const { ask } = await start(context, "unforked");
      context.expect(await ask("early")).toEqual(["limited", "memoized"]);
    });

    it("one request can queue more tasks than it may have timers", async (context) => {
      const { ask } = await start(context, "unforked");
      context.expect(await ask("bulk")).toBe(12_000);
    });

    it("a scheduler runs in each request that starts it", async (context) => {
      const { ask } = await start(context, "unforked");
      context.expect([await ask("schedule"), await ask("schedule")]).toEqual([true, true]);
    });

    it("a prefetch outlives an equal one whose request has ended", async (context) => {
      const { askSoon, begin } = await start(context, "unforked");
      await (
        await begin("prefetch/gone/a", "returns early")
      )();
      context.expect(await askSoon("prefetch")).toBe("fetched");
    });
  });

  describe("a client with every plugin, forked for each request", () => {
    it.for([
      ["in memory", "visit"],
      ["in an async storage", "stored-visit"],
    ])("shows 30 visitors their own data, persisted %s", async ([, job], context) => {
      const { api, ask } = await start(context, "forks");
      await expectOwnVisits(api, (user) => ask(`${job}/${user}`), { expired: true });
    });

    it("debounces and polls as each visitor", async (context) => {
      const { api, ask } = await start(context, "forks");
      await expectOwnPolls(api, (user) => ask(`watch/${user}`));
    });

    it("restores what an earlier request stored, for its own visitor", async (context) => {
      const { api, askAll } = await start(context, "forks");
      const users = visitors.slice(0, 10);
      for (const source of ["network", "cache"]) {
        const expected = echoes(users).map((data) => [data, source]);
        context.expect(await askAll("stored-read", users)).toEqual(expected);
      }
      context.expect(api.sendersOf("GET /echo/a")).toEqual(users);
    });

    it("shares one token refresh between a visitor's requests", async (context) => {
      const { api, askAll, reaches } = await start(context, "forks");
      const users = Array<string>(6).fill("ann");
      api.expire("ann");
      const refresh = api.hold("POST /session");
      const answers = askAll("write", users);
      await reaches(refresh, "held");
      await sleep(SETTLING);
      refresh.release();
      context.expect(await answers).toEqual(echoes(users));
      context.expect(api.sendersOf("POST /session")).toEqual(["ann"]);
      context.expect(api.arrivals.filter(({ token }) => token === "ann.renewed")).toHaveLength(6);
    });
  });

  describe("a shared client whose scope reads async context", () => {
    it("shows 30 visitors their own data, with every plugin", async (context) => {
      const { api, ask } = await start(context, "scoped");
      await expectOwnVisits(api, (user) => ask(`visit/${user}`), { expired: true });
    });

    it("debounces and polls as each visitor", async (context) => {
      const { api, ask } = await start(context, "scoped");
      await expectOwnPolls(api, (user) => ask(`watch/${user}`));
    });

    it("shares a read between one visitor's requests, and no other's", async (context) => {
      const { api, askAll, reaches } = await start(context, "scoped");
      const users = ["ann", "bob", "ann", "bob", "ann", "bob"];
      const reads = [api.hold("GET /echo/a"), api.hold("GET /echo/a")];
      const answers = askAll("read", users);
      for (const read of reads) await reaches(read, "held");
      await sleep(SETTLING);
      for (const read of reads) read.release();
      context.expect(await answers).toEqual(echoes(users));
      context.expect(api.sendersOf("GET /echo/a")).toEqual(["ann", "bob"]);
    });
  });

  describe.for(limiters)("%s at module scope", (limiter) => {
    it("serves four at once, a burst, and four again, by default", async (context) => {
      const { api, askAll } = await start(context, "flow");
      for (const users of [visitors.slice(0, 4), visitors, visitors.slice(0, 4)]) {
        context.expect(await askAll(`${limiter}-default`, users)).toEqual(echoes(users));
      }
      context.expect(api.arrivals).toHaveLength(38);
    });

    it("keeps to its concurrency", async (context) => {
      const { api, askAll } = await start(context, "flow");
      const slow = [1, 2, 3].map(() => api.hold("GET /echo/slow"));
      const job = `${limiter}-three`;
      context.expect(await askAll(job, visitors)).toEqual(echoes(visitors));

      // Requests that are slow but alive keep their slots for longer than dead ones would.
      const users = visitors.slice(0, 6);
      const answers = askAll(job, users, "slow");
      await sleep(RECOVERY);
      context.expect(api.sendersOf("GET /echo/slow")).toHaveLength(3);
      for (const held of slow) held.release();
      context.expect(await answers).toEqual(echoes(users, "slow"));
      context.expect(api.peak()).toBe(3);
    });

    it("keeps to its rate", async (context) => {
      const { api, askAll } = await start(context, "flow");
      const users = visitors.slice(0, 15);
      const began = performance.now();
      context.expect(await askAll(`${limiter}-rate`, users)).toEqual(echoes(users));
      expectPace(context, began, api.arrivals, { count: 15, limit: 5, per: 1000 });
    });
  });

  describe("a wrapper at module scope", () => {
    it.for(["keyed", "memoize", "memoize-backend"])(
      "%s runs once for concurrent requests",
      async (job, context) => {
        const { api, ask, askAll, reaches } = await start(context, "flow");
        const run = api.hold("GET /echo/a");
        const first = ask(`${job}/ann/a`);
        await reaches(run, "held");
        const others = askAll(job, visitors);
        context.expect(await ask(`${job}/bob/b`)).toBe("b for bob");
        await sleep(SETTLING);
        run.release();
        context.expect([await first, ...(await others)]).toEqual(Array(31).fill("a for ann"));
        context.expect(api.sendersOf("GET /echo/a")).toEqual(["ann"]);
      },
    );

    it.for([
      ["leading", ["a for ann", null, null]],
      ["trailing", [null, null, "a for cy"]],
    ] as const)("throttle runs one call in a %s window", async ([mode, expected], context) => {
      const { api, ask } = await start(context, "flow");
      const answers = [];
      for (const user of ["ann", "bob", "cy"]) {
        answers.push(ask(`${mode}/${user}/a`));
        await sleep(300);
      }
      context.expect(await Promise.all(answers)).toEqual(expected);
      context.expect(api.arrivals).toHaveLength(1);
    });

    it("throttle runs every call in turn in wait mode", async (context) => {
      const { api, askAll } = await start(context, "flow");
      const users = visitors.slice(0, 5);
      const began = performance.now();
      context.expect(await askAll("wait", users)).toEqual(echoes(users));
      expectPace(context, began, api.arrivals, { count: 5, limit: 1, per: 500 });
    });
  });

  describe.for(endings)("after a request that %s", (ending) => {
    const slotted = [...limiters.map((limiter) => `${limiter}-one`), "createLimiter-backend"];

    it.for(slotted)("%s gets back the slots of a holder and a waiter", async (job, context) => {
      const { api, ask, askSoon, begin, reaches } = await start(context, "flow");

      // No later request comes to wake the one that waits behind the holder.
      const held = api.hold("GET /echo/held");
      const endHolder = await begin(`${job}/gone/held`, ending);
      await reaches(held, "held");
      const waiting = askSoon(`${job}/ann/a`);
      await sleep(SETTLING);
      await endHolder();
      context.expect(await waiting, "behind a holder").toBe("a for ann");

      const slow = api.hold("GET /echo/slow");
      const holder = ask(`${job}/ann/slow`);
      await reaches(slow, "held");
      const endWaiter = await begin(`${job}/gone/queued`, ending);
      await endWaiter();
      slow.release();
      context.expect(await holder).toBe("slow for ann");
      context.expect(await askSoon(`${job}/bob/a`), "behind a waiter").toBe("a for bob");
      context.expect(api.sendersOf("GET /echo/queued")).toEqual([]);
      context.expect(api.peak()).toBe(1);
    });

    it("a client with every plugin gets back all its slots", async (context) => {
      const { api, askSoon, begin, reaches } = await start(context, "forks");
      const ends = [];
      for (const user of visitors.slice(0, 3)) {
        const held = api.hold("POST /echo/held");
        ends.push(await begin(`write/${user}/held`, ending));
        await reaches(held, "held");
      }
      const endWaiter = await begin("write/gone/queued", ending);
      for (const end of [endWaiter, ...ends]) await end();
      context.expect(await askSoon("write/ann/a")).toBe("a for ann");
      context.expect(api.sendersOf("POST /echo/queued")).toEqual([]);
    });

    // The shared work, its worker and job, and the request of it that its leader leaves behind.
    it.for([
      ["a limiter's keyed task", "flow", "keyed", "GET /echo"],
      ["a memoized run", "flow", "memoize", "GET /echo"],
      ["a memoized run under a lock", "flow", "memoize-backend", "GET /echo"],
      ["a token refresh", "forks", "write", "POST /session"],
      ["a synced read", "forks", "read", "GET /echo"],
      ["a deduplicated read", "scoped", "read", "GET /echo"],
    ] as const)("others take over %s", async ([, worker, job, line], context) => {
      const { api, askSoon, begin, reaches } = await start(context, worker);
      for (const [user, isJoined] of [
        ["ann", true],
        ["bob", false],
      ] as const) {
        const path = `${job}/${user}/${user}`;
        if (line === "POST /session") api.expire(user);
        const work = api.hold(line);
        const endLeader = await begin(path, ending);
        await reaches(work, "held");
        const joined = isJoined && [askSoon(path), askSoon(path)];
        if (joined) await sleep(SETTLING);
        await endLeader();
        const answers = await Promise.all(joined || [askSoon(path), askSoon(path)]);
        const who = isJoined ? "requests that had joined" : "later requests";
        context.expect(answers, who).toEqual(echoes([user, user], user));
      }
    });

    it.for(["GET", "PUT"])("persistence outlives a lost %s of storage", async (method, context) => {
      const { api, askSoon, begin, reaches } = await start(context, "forks");
      const held = api.hold(`${method} /storage`);
      const end = await begin("stored-read/ann/a", ending);
      await reaches(held, "held");
      await end();
      for (const source of ["network", "cache"]) {
        context.expect(await askSoon("stored-read/ann/a")).toEqual(["a for ann", source]);
      }
    });

    it("an invalidation that never reached storage still holds", async (context) => {
      const { api, askSoon, begin, reaches } = await start(context, "forks");
      const read = () => askSoon("stored-read/ann/a");
      await read();
      context.expect(await read()).toEqual(["a for ann", "cache"]);
      const held = api.hold("PUT /storage");
      const end = await begin("stored-write/ann/a", ending);
      await reaches(held, "held");
      await end();
      context.expect(await read()).toEqual(["a for ann", "network"]);
      await context.expect.poll(read, { timeout: RECOVERY }).toEqual(["a for ann", "cache"]);
    });

    it.for(["trailing", "wait"])("throttle goes on in %s mode", async (mode, context) => {
      const { ask, askSoon, begin } = await start(context, "flow");
      if (mode === "wait") await Promise.race([1, 2, 3].map(() => ask("wait/first/a")));
      const end = await begin(`${mode}/gone/queued`, ending);
      await end();
      // One comes while the window is closed, and one after the lost call was due.
      context.expect(await askSoon(`${mode}/ann/a`)).toBe("a for ann");
      const endAgain = await begin(`${mode}/gone/queued`, ending);
      await endAgain();
      await sleep(2500);
      context.expect(await askSoon(`${mode}/bob/a`)).toBe("a for bob");
    });
  });
});

/** Checks that requests first asked for at `began` reached the API no sooner than a rate allows. */
function expectPace(
  { expect }: TestContext,
  began: number,
  arrivals: { time: number }[],
  { count, limit, per }: { count: number; limit: number; per: number },
) {
  // workerd's clock has whole milliseconds, and stands still while code runs.
  const slack = 25;
  expect(arrivals).toHaveLength(count);
  for (const [index, { time }] of arrivals.entries()) {
    expect(time - began, `request ${index}`).toBeGreaterThan(
      Math.floor(index / limit) * per - slack,
    );
  }
}
