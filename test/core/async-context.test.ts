import { AsyncLocalStorage } from "node:async_hooks";
import { afterEach, beforeAll, beforeEach, describe, expect, test, vi } from "vitest";

const visitors = new AsyncLocalStorage<{ name: string }>();
const who = () => visitors.getStore()?.name;
const as = (name, work) => visitors.run({ name }, work);
const NAMES = ["ann", "bob", "cat"];
const each = (work) => Promise.all(NAMES.map((name) => as(name, () => work(name))));
const delay = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const me = (api) => api("me").GET();

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void (vi.useRealTimers(), vi.restoreAllMocks()));

describe.each([
  ["with Node's async hooks", true],
  ["with promises alone", false],
])("%s", (_, hasHooks) => {
  let core, plugins, flow, schedule, backends, support;

  beforeAll(async () => {
    vi.resetModules();
    [core, plugins, flow, schedule, backends, support] = await Promise.all([
      import("headgate"),
      import("headgate/plugins"),
      import("headgate/flow"),
      import("headgate/schedule"),
      import("headgate/backends"),
      import("../support/api"),
    ]);
  });

  beforeEach(() => {
    if (!hasHooks) vi.spyOn(process, "getBuiltinModule").mockReturnValue(undefined);
  });

  /** A shared client whose server answers, 10 ms later, with the name that it was sent. */
  function start(list, options = {}) {
    const answer = ({ headers }) => delay(10).then(() => headers.get("authorization"));
    return support.setUp(list, { headers: () => ({ authorization: who() }), answer, ...options });
  }

  async function settle(promise, duration = 5000) {
    await support.elapse(duration);
    return promise;
  }

  const dataOf = (results) => results.map(({ data, error }) => data ?? error.message);

  test.each([
    ["a slot", {}],
    ["a rate", { rate: { limit: 1, per: 100 } }],
  ])("calls that wait for %s are sent as their own callers", async (_, limits) => {
    const limit = () => plugins.rateLimitPlugin({ concurrency: 1, ...limits });
    const token = plugins.authPlugin({ token: async () => who(), refresh() {} });
    const byHeaders = start([limit()]);
    const byToken = start([limit(), token], { headers: undefined });
    const read = ({ client }) => settle(each(() => client.api("me").GET())).then(dataOf);
    expect(await read(byHeaders)).toEqual(NAMES);
    expect(await read(byToken)).toEqual(NAMES.map((name) => `Bearer ${name}`));
  });

  test("a limiter's tasks, their retries and guarded fetches keep their contexts", async () => {
    const limiter = flow.createLimiter({ concurrency: 1, paused: true });
    const seen = [];
    const task = async () => {
      if (seen.push(who()) <= NAMES.length) throw new Error("again");
      return who();
    };
    const results = each(() => limiter.run(task, { retries: 1 }));
    as("someone else", () => limiter.resume());
    expect([await settle(results), seen]).toEqual([NAMES, [...NAMES, ...NAMES]]);

    const fetch = async () => new Response(who());
    const guarded = flow.guardFetch({ fetch, limiter: { concurrency: 1 } });
    expect(await settle(each(async () => (await guarded("/me")).text()))).toEqual(NAMES);
  });

  test("a task shared by key runs as a caller who still waits", async () => {
    const limiter = flow.createLimiter({ paused: true });
    const leader = new AbortController();
    as("ann", () => limiter.run(who, { key: 1, signal: leader.signal }).catch(() => {}));
    const joined = as("bob", () => limiter.run(who, { key: 1 }));
    leader.abort();
    limiter.resume();
    expect(await settle(joined)).toBe("bob");
  });

  test("throttled and memoized functions and scheduled jobs run as their callers", async () => {
    const waiting = flow.throttle(who, { wait: 100, mode: "wait" });
    expect(await settle(each(() => waiting()))).toEqual(NAMES);
    const trailing = flow.throttle(who, { wait: 100, mode: "trailing" });
    expect(await settle(each(() => trailing()))).toEqual([undefined, undefined, "cat"]);

    // A port of the user's own may call back from anywhere.
    const locks = { run: (_, work) => as("the port", work) };
    const backend = { ...backends.memoryBackend(), locks };
    const memoized = flow.memoize(who, { backend, name: "who", scope: who });
    expect(await settle(each(() => memoized()))).toEqual(NAMES);

    const scheduler = schedule.createScheduler();
    const ran = [];
    const add = (id) => scheduler.add({ id, every: 1000, run: () => void ran.push([id, who()]) });
    add("early");
    as("system", () => scheduler.start());
    await each(add);
    await support.elapse(1000);
    await scheduler.stop();
    expect(Object.fromEntries(ran)).toEqual({
      early: "system",
      ann: "ann",
      bob: "bob",
      cat: "cat",
    });
  });

  test("a scope that reads async context serves many visitors at once", async () => {
    const backend = backends.memoryBackend();
    let asked = 0;
    const scope = () => {
      // A frozen event loop would otherwise hang the run.
      if (++asked > 100_000) throw new Error("the scope is asked without end");
      return who();
    };
    const { client, sent } = start(
      [
        plugins.cachePlugin({ staleTime: 60_000 }),
        plugins.deduplicationPlugin(),
        plugins.retryPlugin(),
        plugins.rateLimitPlugin({ concurrency: 2 }),
        plugins.persistPlugin({ backend }),
        plugins.syncPlugin({ backend }),
      ],
      { scope },
    );
    const names = Array.from({ length: 600 }, (_, index) => `visitor ${index % 300}`);
    const results = names.map(async (name, index) => {
      await delay(index);
      return as(name, () => client.api("me").GET());
    });
    expect(dataOf(await settle(Promise.all(results)))).toEqual(names);
    expect(sent).toHaveLength(300);
  });

  test("a waiting call is aborted when its own scope changes, and no other is", async () => {
    const { client } = start([plugins.rateLimitPlugin({ concurrency: 1 })], { scope: who });
    const results = each((name) => {
      const result = client.api("me").GET();
      if (name === "bob") visitors.getStore().name = "eve";
      return result;
    });
    expect((await settle(results)).map(({ data, error }) => data ?? error.kind)).toEqual([
      "ann",
      "aborted",
      "cat",
    ]);
  });

  test("a shared request is retried as a waiter who remains", async () => {
    const decided = [];
    const shouldRetry = () => void decided.push(who());
    const { client, sent } = support.setUp(
      [plugins.deduplicationPlugin(), plugins.retryPlugin({ shouldRetry })],
      { scope: "team", headers: () => ({ "x-visitor": who() }) },
    );
    const leader = new AbortController();
    as("ann", () => client.api("me").GET({ signal: leader.signal }));
    const joined = as("bob", () => client.api("me").GET().then(who));
    leader.abort();
    sent[0].drop();
    await support.elapse(1000);
    sent[1].reply("done");
    expect(await settle(joined)).toBe("bob");
    expect([sent[1].headers.get("x-visitor"), decided]).toEqual(["bob", ["bob"]]);
  });

  test.each(["changes scope", "aborts"])(
    "a shared read goes on when its leader %s",
    async (how) => {
      const list = [plugins.deduplicationPlugin(), plugins.rateLimitPlugin({ concurrency: 1 })];
      const scope = () => (who() === "eve" ? "other" : "team");
      const headers = () => delay(5).then(() => ({ authorization: who() }));
      const { client } = start(list, { scope, headers });
      const leader = new AbortController();
      const progress = [];
      const read = (name, options) =>
        client.api("me").GET({ ...options, onProgress: () => progress.push([name, who()]) });
      const results = [
        as("ann", () => {
          const result = read("ann", { signal: leader.signal });
          void delay(2).then(() =>
            how === "aborts" ? leader.abort() : (visitors.getStore().name = "eve"),
          );
          return result;
        }),
        as("bob", () => read("bob")),
      ];
      const [ann, bob] = await settle(Promise.all(results));
      expect([ann.error.kind, bob.data, progress]).toEqual(["aborted", "bob", [["bob", "bob"]]]);
    },
  );

  test("each subscriber of an observer is told in its own context, and it loads as one that remains", async () => {
    const { client } = start([plugins.invalidationPlugin()], { scope: "team" });
    const read = core.observeRead(client, me);
    const told = {};
    const [leave] = await each((name) => read.subscribe(() => (told[name] = who())));
    await support.elapse(100);
    leave();
    await settle(client.invalidate("*"));
    expect([told, read.getSnapshot().data]).toEqual([
      { ann: "ann", bob: "bob", cat: "cat" },
      "bob",
    ]);
  });

  test("an observer moves to the user of the subscriber that remains", async () => {
    const { client } = start([], { scope: who });
    const read = as("ann", () => core.observeRead(client, me));
    const [leave] = await each(() => read.subscribe(() => {}));
    await support.elapse(100);
    leave();
    await support.elapse(100);
    expect(as("bob", read.getSnapshot).data).toBe("bob");
  });

  test("among many visitors, a reader still follows the last change of its own scope", async () => {
    const { client } = start([], { scope: who });
    const readers = Array.from({ length: 50 }, (_, index) => {
      const visitor = { name: `visitor ${index}` };
      const read = visitors.run(visitor, () => core.observeRead(client, me));
      const shown = [];
      visitors.run(visitor, () => read.subscribe(() => shown.push(read.getSnapshot().data)));
      return { visitor, shown };
    });
    await support.elapse(1000);
    readers[0].visitor.name = "eve";
    visitors.run(readers[0].visitor, () => client.host.owner());
    await support.elapse(1000);
    expect(readers[0].shown.at(-1)).toBe("eve");
  });

  test("a listener that acts as another visitor changes nobody else's context", async () => {
    const { client, sent } = start([plugins.invalidationPlugin()], { scope: "team" });
    const read = core.observeRead(client, me);
    let act;
    const seen = new Set();
    as("ann", () =>
      read.subscribe(() => {
        const nested = act;
        act = undefined;
        seen.add(who());
        if (nested) as("bob", nested);
      }),
    );
    await support.elapse(100);
    act = () => client.invalidate("*");
    client.setData(me, "changed");
    await support.elapse(100);
    expect([[...seen], sent.map(({ headers }) => headers.get("authorization"))]).toEqual([
      ["ann"],
      ["ann", "ann"],
    ]);
  });

  test("many visitors' readers and tasks cost no more each than a few do", async () => {
    async function countAsks(count) {
      let asked = 0;
      const { client } = start([], { scope: () => (asked++, who()) });
      const queue = core.observeQueue(client, (api) => api("files").POST);
      for (let index = 0; index < count; index++) {
        as(`visitor ${index}`, () => {
          core.observeRead(client, me).subscribe(() => {});
          void queue.trigger();
        });
        await support.elapse(1);
      }
      await support.elapse(5000);
      return asked / count;
    }
    expect(await countAsks(400)).toBeLessThan(1.5 * (await countAsks(100)));
  });

  test("a task whose caller aborts as it is let through runs no later than that", async () => {
    const limiter = flow.createLimiter({ paused: true, concurrency: 1 });
    const controller = new AbortController();
    const seen = [];
    limiter.run(({ signal }) => seen.push(signal.aborted), controller).catch(() => {});
    limiter.resume();
    controller.abort();
    expect([await settle(limiter.run(() => "next")), seen.includes(true)]).toEqual(["next", false]);
  });

  test("visitors on one queue each see and retry their own tasks", async () => {
    const answer = ({ headers }, index) =>
      support.json(headers.get("authorization"), { status: index ? 200 : 500 });
    const { client } = start([], { scope: who, answer });
    const queue = core.observeQueue(client, (api) => api("files").POST);
    const shown = {};
    await each((name) => queue.subscribe(() => (shown[name] = queue.getSnapshot().tasks[0]?.data)));
    for (const name of NAMES) await settle(as(name, () => queue.trigger()));
    await settle(as("ann", () => queue.retry()));
    expect(shown).toEqual({ ann: "ann", bob: "bob", cat: "cat" });
  });

  test("without a scope, streams and failed refreshes are still each visitor's own", async () => {
    const { setUpStreams } = await import("../support/streams");
    const headers = async () => ({ authorization: who() });
    const { client, sent, streams } = setUpStreams([], { headers });
    const heard = {};
    await each((name) =>
      core
        .observeSSE(client, me, { onEvent: ({ data }) => (heard[name] = data) })
        .subscribe(() => {}),
    );
    await support.elapse(100);
    streams.forEach((stream, index) => {
      if (!stream.isCancelled)
        stream.write(`data: ${sent[index].headers.get("authorization")}\n\n`);
    });
    await support.elapse(100);
    expect(heard).toEqual({ ann: "ann", bob: "bob", cat: "cat" });
    await client.dispose();

    const expired = [];
    const auth = plugins.authPlugin({
      token: who,
      refresh: () => false,
      onExpired: () => expired.push(who()),
    });
    const { api } = start([auth], { answer: () => support.json({}, { status: 401 }) });
    await settle(each(() => api("me").GET()));
    expect(expired).toEqual(NAMES);
  });

  test("readers poll, refetch and are told in their own contexts", async () => {
    const list = [plugins.invalidationPlugin(), plugins.pollingPlugin(), plugins.throttlePlugin()];
    const { client, sent } = start(list, { scope: who });
    const strangers = [];
    await each((name) => {
      const note = (seen) => (seen === name && who() === name) || strangers.push([name, seen]);
      const pollingInterval = () => note(name) && 500;
      const read = core.observeRead(client, me, { pollingInterval, throttle: 200 });
      read.subscribe(() => note(read.getSnapshot().data ?? name));
      const pages = core.observePages(client, (api) => api("pages").GET(), { next() {} });
      pages.subscribe(() => note(pages.getSnapshot().pages[0] ?? name));
    });
    await support.elapse(100);
    await settle(
      as("admin", () => client.invalidate("*")),
      1000,
    );
    const countOf = (name) => sent.filter(({ headers }) => headers.get("authorization") === name);
    expect([strangers, NAMES.map((name) => countOf(name).length)]).toEqual([[], [5, 5, 5]]);
    expect(sent).toHaveLength(15);
  });

  test.each([undefined, who])("a queue sends each task as its caller (%#)", async (scope) => {
    vi.spyOn(console, "warn").mockImplementation(() => {});
    const { client, sent } = start([], { scope });
    const queue = core.observeQueue(client, (api) => api("files").POST, { concurrency: 1 });
    expect(dataOf(await settle(each(() => queue.trigger())))).toEqual(NAMES);
    expect(sent.map(({ time }) => time - sent[0].time)).toEqual([0, 10, 20]);
  });

  test.each([undefined, who])("each visitor's token is refreshed (%#)", async (scope) => {
    const renewed = new Set();
    const auth = plugins.authPlugin({
      token: async () => `${who()} ${renewed.has(who()) ? "new" : "old"}`,
      refresh: () => delay(10).then(() => renewed.add(who())),
    });
    const answer = async ({ headers }) => {
      const token = headers.get("authorization");
      await delay(token.includes("cat") ? 50 : 5);
      return support.json(token, { status: token.endsWith("old") ? 401 : 200 });
    };
    const { client } = start([auth], { headers: undefined, scope, answer });
    const results = await settle(each(() => client.api("me").GET()));
    expect(dataOf(results)).toEqual(NAMES.map((name) => `Bearer ${name} new`));
  });

  test("a read whose leader in another fork fails is sent as itself", async () => {
    const backend = backends.memoryBackend();
    const answer = ({ headers }, index) =>
      delay(10).then(() => support.json(headers.get("x-visitor"), { status: index ? 200 : 500 }));
    const options = { scope: "team", headers: () => ({ "x-visitor": who() }), answer };
    const { client } = start([plugins.syncPlugin({ backend })], options);
    const results = await settle(each(() => client.fork().api("me").GET()));
    expect(results.map(({ data }) => data)).toEqual([undefined, "bob", "cat"]);
  });

  test("one visitor's reset leaves the forks of the others alone", async () => {
    const sync = plugins.syncPlugin({ backend: backends.memoryBackend() });
    const { client } = start([sync], { scope: who });
    const read = as("bob", () => client.fork().api("me").GET());
    await support.elapse(5);
    as("ann", () => client.fork().reset());
    expect(dataOf([await settle(read)])).toEqual(["bob"]);
  });

  test("storage is read and written as the call that it is for", async () => {
    const { storage } = backends.memoryBackend();
    const users = new Map();
    const slow =
      (name) =>
      (key, ...rest) => {
        if (key.includes(":entry:")) users.set(key, new Set(users.get(key)).add(who()));
        return delay(1).then(() => storage[name](key, ...rest));
      };
    const backend = { storage: { ...storage, get: slow("get"), set: slow("set") } };
    const { client } = start([plugins.persistPlugin({ backend })], { scope: who });
    const names = Array.from({ length: 40 }, (_, index) => `visitor ${index}`);
    await settle(Promise.all(names.map((name) => as(name, () => client.api("me").GET()))));
    expect([...users.values()].map((set) => [...set])).toEqual(names.map((name) => [name]));
  });

  test("readers of one stream hear it in their own contexts, and it reconnects as one that remains", async () => {
    const { setUpStreams } = await import("../support/streams");
    const options = { scope: "team", headers: () => ({ "x-visitor": who() }) };
    const { client, sent, streams } = setUpStreams([], options);
    const heard = [];
    const [leave] = await each(() =>
      core.observeSSE(client, me, { onEvent: () => heard.push(who()) }).subscribe(() => {}),
    );
    await support.elapse();
    streams[0].write("data: 1\n\n");
    await support.elapse();
    leave();
    await support.elapse();
    streams[0].close();
    await support.elapse(1000);
    expect([heard, sent.map(({ headers }) => headers.get("x-visitor"))]).toEqual([
      NAMES,
      ["ann", "bob"],
    ]);
    await client.dispose();
  });
});
