// What is learned from responses, and the options that add to it.
import type { ClientEvent } from "headgate";
import { createLimiter, memoryBackend } from "headgate/flow";
import { cachePlugin, rateLimitPlugin } from "headgate/plugins";
import { describe, expect, it, vi } from "vitest";
import { delay, elapsed, finish, seeded, times, useVirtualTime } from "../flow/limiter/clock";
import { elapse, setUp } from "../support/api";
import { tokenBucket } from "./meters.mjs";
import { accept, refuse, setUpJob, timesOf } from "./support";

useVirtualTime();

const START = Date.UTC(2030, 0, 1);
const all = <Value>(count: number, call: (index: number) => Promise<Value>) =>
  finish(Promise.all(times(count, call)));
const tokens = (remaining: number, reset: string) => ({
  "x-ratelimit-limit-tokens": "600",
  "x-ratelimit-remaining-tokens": String(remaining),
  "x-ratelimit-reset-tokens": reset,
});

describe("the wait after a refusal", () => {
  const spent = { "x-ratelimit-remaining": "0" };

  it.each([
    ["retry-after-ms", { "retry-after-ms": "1250", "retry-after": "2" }, {}, 1250],
    ["Retry-After with decimals", { "retry-after": "2.5" }, {}, 2500],
    ["retry_after in the body", { "retry-after": "3" }, { retry_after: 2.25 }, 2250],
    ["a reset from now", { ...spent, "x-ratelimit-reset-after": "4.5" }, {}, 4500],
    ["a reset that rounds to 61 s", { ...spent, "x-ratelimit-reset": "61" }, {}, 61_000],
    ["a secondary limit", {}, { message: "You have exceeded a secondary rate limit" }, 60_000],
    ["junk", { "retry-after": "soon", "retry-after-ms": "-1" }, { retry_after: "x" }, 1000],
  ])("follows %s", async (_, headers, body, wait) => {
    const { api, sent } = setUpJob((_, index) => (index ? "ok" : refuse(429, headers, body)));
    expect((await finish(api("items").POST())).ok).toBe(true);
    expect(timesOf(sent)).toEqual([0, 20 + wait]);
  });

  it("gives a Retry-After of 61 s no grace", async () => {
    const { api } = setUpJob(() => refuse(429, { "retry-after": "61" }));
    expect((await finish(api("items").GET())).error).toMatchObject({ retryAt: START + 61_020 });
  });
});

describe("a bucket that refills", () => {
  const full = {
    "anthropic-ratelimit-tokens-limit": "600",
    "anthropic-ratelimit-tokens-remaining": "0",
    "anthropic-ratelimit-tokens-reset": "2030-01-01T00:01:00Z",
    date: new Date(START).toUTCString(),
  };

  it.each([
    ["a duration", tokens(0, "1m0s")],
    ["a time", full],
  ])("with its reset as %s is waited for only until the call fits", async (_, headers) => {
    const { api, sent } = setUpJob((_, index) => (index ? "ok" : accept(headers)));
    await all(2, () => api("chat").POST({ cost: { tokens: 100 } }));
    expect(timesOf(sent)[1]).toBeGreaterThanOrEqual(10_000);
    expect(timesOf(sent)[1]).toBeLessThan(13_000);
  });

  it.each([1, 2, 3, 4])(
    "is not overdrawn by calls that overtake each other, seed %i",
    async (seed) => {
      const [random, bucket] = [seeded(seed), tokenBucket(20, 2.5)];
      async function answer() {
        await delay(random() * 50);
        const status = bucket.take() ? 429 : 200;
        const response = refuse(status, {
          "x-ratelimit-limit-requests": "20",
          "x-ratelimit-remaining-requests": String(Math.floor(bucket.level)),
          "x-ratelimit-reset-requests": `${Math.ceil(bucket.waitFor(20))}ms`,
        });
        return delay(random() * 50).then(() => response);
      }
      const { api } = setUp([rateLimitPlugin()], { answer });
      expect((await all(45, () => api("chat").POST())).filter(({ ok }) => !ok)).toEqual([]);
      expect(elapsed()).toBeLessThan(12_000);
    },
  );

  it("that others have mostly spent does not hold a small call", async () => {
    const { api } = setUpJob(() => accept(tokens(100, "50s")));
    const endings = await all(3, (id) =>
      delay(id * 100).then(() => api("chat").POST().then(elapsed)),
    );
    expect(endings).toEqual([20, 120, 220]);
  });

  it("loses no call when the first slow responses show it half spent", async () => {
    const answer = () => delay(5000).then(() => accept(tokens(250, "35s")));
    const { api } = setUp([rateLimitPlugin()], { answer });
    expect((await all(20, () => api("chat").POST())).filter(({ ok }) => !ok)).toEqual([]);
  });

  it("does not hold for ever a call that costs more than it can hold", async () => {
    const { api } = setUpJob(() => accept(tokens(300, "30s")));
    const results = await all(2, () => api("chat").POST({ cost: { tokens: 5000 } }));
    expect(results.map(({ ok }) => ok)).toEqual([true, true]);
  });
});

describe("named buckets", () => {
  const quota = (remaining: number) => ({
    "x-ratelimit-limit": "5",
    "x-ratelimit-remaining": String(remaining),
    "x-ratelimit-reset-after": "30",
  });

  it.each([
    [
      "a resource",
      "search/code",
      "repos/1",
      (path) => ({ "x-ratelimit-resource": path.slice(0, 5) }),
    ],
    [
      "a channel",
      "channels/1/messages",
      "channels/2/messages",
      () => ({ "x-ratelimit-bucket": "a" }),
    ],
  ])("%s that is spent holds only its own calls", async (_, spent, other, nameOf) => {
    const { api } = setUpJob(({ path }) =>
      accept({ ...quota(path === spent ? 0 : 4), ...nameOf(path) }),
    );
    await Promise.all([api(spent).GET(), elapse(20)]);
    const endings = await all(2, (index) => api([spent, other][index]!).GET().then(elapsed));
    expect(endings).toEqual([30_040, 40]);
  });

  it("a repeat keeps to its Retry-After, even if its route has moved to another", async () => {
    const spent = { ...quota(0), "x-ratelimit-resource": "search", "retry-after": "30" };
    const { api, sent } = setUpJob((_, index) => (index === 1 ? refuse(429, spent) : "ok"));
    await all(3, () => api("search").POST());
    expect(timesOf(sent)).toEqual([0, 20, 20, 30_040]);
  });

  it("a global refusal holds them all", async () => {
    const global = { "retry-after": "5", "x-ratelimit-global": "true" };
    const { api, sent } = setUpJob((_, index) =>
      index === 1 ? refuse(429, global) : accept({ ...quota(4), "x-ratelimit-bucket": "a" }),
    );
    await all(3, (id) => delay(id * 100).then(() => api(`channels/${id}/messages`).POST()));
    expect(Math.min(...timesOf(sent).slice(2))).toBe(5120);
  });

  it("weight does not count toward a learned count of requests", async () => {
    const { api } = setUpJob(() => accept(quota(4)));
    const endings = await all(4, () => api("items").POST({ weight: 50 }).then(elapsed));
    expect(endings).toEqual([20, 40, 40, 40]);
  });
});

describe("learn as a function", () => {
  const learn = ({ data }) => ({ rateLimited: data?.throttled, wait: data?.wait });
  const throttledOnce = (_: unknown, index: number) =>
    index ? { items: [] } : { throttled: true, wait: 3000 };

  it("turns a rate-limited 200 into a 429 that is not stored", async () => {
    const plugins = [rateLimitPlugin({ learn }), cachePlugin({ staleTime: 1e6 })];
    const { api, sent } = setUp(plugins, { answer: throttledOnce });
    expect((await api("graphql").GET()).error).toMatchObject({
      kind: "http",
      status: 429,
      body: { throttled: true },
      retryAt: START + 3000,
    });
    expect((await finish(api("graphql").GET())).data).toEqual({ items: [] });
    expect(timesOf(sent)).toEqual([0, 3000]);
  });

  it("must be one, or a boolean", () => {
    expect(() => rateLimitPlugin({ learn: "body" as never })).toThrow("learn must be a function");
  });

  it("has such a write sent again", async () => {
    const { api } = setUpJob(throttledOnce, { limit: { learn } });
    expect((await finish(api("graphql").POST())).data).toEqual({ items: [] });
  });

  it("sees the parsed body of a failure, and can overrule the status", async () => {
    const seen = vi.fn(() => ({ rateLimited: false }));
    const { api, sent } = setUp([rateLimitPlugin({ learn: seen })], {
      answer: () => refuse(429, { "x-id": "7" }, { code: "locked" }),
    });
    await all(2, () => api("items").GET());
    const [[{ status, headers, data }]] = seen.mock.calls as never;
    expect([status, headers.get("x-id"), data]).toEqual([429, "7", { code: "locked" }]);
    expect(timesOf(sent)).toEqual([0, 0]);
  });

  it("keeps the buckets that it names apart", async () => {
    const learn = ({ data }) => ({
      bucket: data.method,
      quotas: [{ limit: 9, remaining: data.method === "history" ? 0 : 8, resetIn: 7000 }],
    });
    const { api } = setUpJob(({ path }) => ({ method: path }), { limit: { learn } });
    const endings = await all(4, (id) =>
      api(id < 2 ? "history" : "users")
        .POST()
        .then(elapsed),
    );
    expect(endings).toEqual([20, 7040, 40, 60]);
  });

  it("that throws loses no result, and stores none", async () => {
    const logged = vi.spyOn(console, "error").mockImplementation(() => {});
    const learn = ({ data }) => data.extensions.cost;
    const plugins = [rateLimitPlugin({ learn }), cachePlugin({ staleTime: 1e6 })];
    const { api, sent } = setUp(plugins, { answer: () => ({ id: 1 }) });
    expect((await api("items").GET()).data).toEqual({ id: 1 });
    await api("items").GET();
    expect(sent).toHaveLength(2);
    expect(logged).toHaveBeenCalledWith(expect.any(TypeError));
    logged.mockRestore();
  });

  it.each([
    { wait: -1, quotas: "many", cost: 3 },
    { quotas: [null, { remaining: NaN }, { remaining: 0, resetIn: Infinity, limit: -4 }] },
    { cost: { tokens: "9" }, quotas: [{ unit: "tokens", remaining: 0, refillPerSecond: 0 }] },
    "text",
  ])("that returns nonsense holds no call for long: %j", async (info) => {
    const { api } = setUpJob(() => "ok", { limit: { learn: () => info } });
    const endings = await all(3, async () => (await api("items").POST()).ok && elapsed());
    expect(endings.filter((time) => time && time < 5000)).toHaveLength(3);
  });
});

describe("a rate with a unit", () => {
  const rate = [
    { limit: 1000, per: 1000, unit: "tokens" },
    { limit: 3, per: 1000 },
  ];

  it.each([
    ["alone", () => ({})],
    ["with a backend", () => ({ backend: memoryBackend(), name: "llm" })],
  ])("counts cost, while a plain rate counts weight: %s", async (_, sharing) => {
    const { api, sent } = setUp([rateLimitPlugin({ rate, ...sharing() })], { answer: () => "ok" });
    const calls = [{ tokens: 600 }, { tokens: 600 }, { tokens: 1 }, {}, { tokens: 1 }];
    await all(5, (index) => api("chat").POST({ cost: calls[index] }));
    expect(timesOf(sent)).toEqual([0, 1000, 1000, 1000, 2000]);
  });

  it("counts what learn has shown, where a call names no cost", async () => {
    const learn = () => ({ cost: { tokens: 500 } });
    const { api, sent } = setUp([rateLimitPlugin({ rate: rate[0], learn })], {
      answer: () => "ok",
    });
    await all(5, () => api("chat").POST());
    expect(timesOf(sent)).toEqual([0, 0, 0, 1000, 1000]);
  });

  it("shares its options with a limiter, learn: true among them", async () => {
    const options = { rate, learn: true };
    const limiter = createLimiter(options);
    limiter.learn(429, { "retry-after": "2" });
    expect(await finish(limiter.run(elapsed))).toBe(2000);
  });

  it("works for a limiter's own tasks", async () => {
    const limiter = createLimiter({ rate });
    const starts = await all(3, () => limiter.run(elapsed, { cost: { tokens: 400 } }));
    expect(starts).toEqual([0, 0, 1000]);
  });

  it.each([[5], [{ tokens: -1 }], [{ tokens: NaN }], [{ tokens: "5" }]])(
    "a cost of %j is refused by name",
    async (cost) => {
      const { api, sent } = setUp([rateLimitPlugin()]);
      const { error } = await api("chat").POST({ cost } as never);
      expect(error?.message).toMatch(/cost.* must be/);
      expect(sent).toHaveLength(0);
    },
  );
});

it("a limiter with learn: true keeps to another's pause from its first task", async () => {
  const options = { backend: memoryBackend(), name: "api", learn: true };
  createLimiter(options).learn(429, { "retry-after": "30" });
  await elapse(1000);
  expect(await finish(createLimiter(options).run(elapsed))).toBe(30_000);
});

describe("holdUntil", () => {
  function setUpStreams(holdUntil?: "body") {
    const bodies: ReadableStreamDefaultController[] = [];
    const answer = () => new Response(new ReadableStream({ start: (body) => bodies.push(body) }));
    const { api, sent } = setUp([rateLimitPlugin({ concurrency: 1, holdUntil })], { answer });
    const open = (signal?: AbortSignal) => api("chat").POST({ responseType: "stream", signal });
    return { open, sent, bodies };
  }

  it("frees a stream's slot with its headers by default", async () => {
    const { open, sent } = setUpStreams();
    await Promise.all([open(), open()]);
    expect(sent).toHaveLength(2);
  });

  it.each([
    ["ends", ({ body }) => body.close()],
    ["fails", ({ body }) => body.error(new Error("cut"))],
    ["is cancelled", ({ stream }) => stream.cancel()],
    ["is aborted", ({ controller }) => controller.abort()],
  ])('"body" keeps it until the stream %s', async (_, end) => {
    const { open, sent, bodies } = setUpStreams("body");
    const controller = new AbortController();
    const { data: stream } = await open(controller.signal);
    void open();
    await elapse(10_000);
    expect(sent).toHaveLength(1);
    end({ body: bodies[0], stream, controller });
    await elapse();
    expect(sent).toHaveLength(2);
  });

  it('"body" hands on every byte', async () => {
    const { open, bodies } = setUpStreams("body");
    const { data } = await open();
    for (const word of ["a", "b", "c"]) bodies[0]!.enqueue(new TextEncoder().encode(word));
    bodies[0]!.close();
    expect(await new Response(data as ReadableStream).text()).toBe("abc");
  });
});

it("an http error has the response's headers, and does not print them", async () => {
  const { api } = setUp([], { answer: () => refuse(404, { "x-request-id": "r-71" }) });
  const { error } = await api("items").GET();
  expect(error?.kind === "http" && error.headers.get("x-request-id")).toBe("r-71");
  expect(Object.keys(error!)).not.toContain("headers");
});

describe("limit events", () => {
  function record(job: ReturnType<typeof setUpJob>) {
    const events: ClientEvent[] = [];
    job.client.on((event) => event.type === "limit" && events.push(event));
    return { ...job, events };
  }

  it("name the quota that a call waits for", async () => {
    const headers = { ...tokens(0, "1m0s"), "x-ratelimit-resource": "chat" };
    const { api, events } = record(setUpJob(() => accept(headers)));
    await Promise.all([api("chat").POST(), elapse(20)]);
    await finish(api("chat").POST({ cost: { tokens: 60 } }));
    const quota = { unit: "tokens", bucket: "chat", limit: 600, remaining: 0 };
    expect(events).toContainEqual(
      expect.objectContaining({ step: "queued", reason: "quota", ...quota }),
    );
  });

  it("say what each call last waited for", async () => {
    const { api, events } = record(setUpJob(() => "ok", { limit: { concurrency: 1 } }));
    await all(4, () => api("items").POST());
    const started = events.filter((event) => event.type === "limit" && event.step === "started");
    expect(started.slice(2)).toMatchObject([{ reason: "concurrency" }, { reason: "concurrency" }]);
  });

  it("tell of a refusal, its pause, and the rate that was found", async () => {
    const bucket = tokenBucket(5, 5);
    const { api, events } = record(setUpJob(() => (bucket.take() ? refuse() : "ok")));
    await all(300, () => api("items").POST());
    for (const fields of [
      { step: "finished", rateLimited: true },
      { step: "queued", reason: "rate-limited", pausedUntil: expect.any(Number) },
      { step: "started", reason: "learned-rate" },
    ]) {
      expect(events).toContainEqual(expect.objectContaining(fields));
    }
    expect((events.at(-1) as { learnedRate: number }).learnedRate).toBeCloseTo(5, -0.3);
  });
});
