// What becomes of a call that the server refuses.
import { adaptivePlugin, rateLimitPlugin, retryPlugin } from "headgate/plugins";
import { describe, expect, it } from "vitest";
import { delay, elapsed, finish, pass, seeded, times, useVirtualTime } from "../flow/limiter/clock";
import { setUp } from "../support/api";
import { tokenBucket } from "./meters.mjs";
import { accept, refuse, setUpJob, timesOf } from "./support";

useVirtualTime();

const all = <Value>(count: number, call: (index: number) => Promise<Value>) =>
  finish(Promise.all(times(count, call)));
const countOk = (results: { ok: boolean }[]) => results.filter(({ ok }) => ok).length;
const firstRefused = (count: number, response: () => Response) => (_: unknown, index: number) =>
  index < count ? response() : "ok";

describe("a rate-limited call", () => {
  it("goes back to the front of its queue", async () => {
    const { api, sent } = setUpJob((_, index) => (index === 1 ? refuse() : "ok"), {
      limit: { concurrency: 1 },
    });
    await all(4, (id) => api(`items/${id}`).POST());
    expect(sent.map(({ path }) => path.at(-1)).join("")).toBe("01123");
  });

  it("spends neither the budget nor the default retries", async () => {
    const statuses = [429, 429, 429, 429, 500, 500];
    const { api, sent } = setUpJob((_, index) => refuse(statuses[index] ?? 200), {
      retry: { budget: { reserve: 2, ratio: 0 } },
    });
    expect((await finish(api("items").GET())).ok).toBe(true);
    expect(sent).toHaveLength(7);
  });

  it.each([
    ["retries on the plugin", { retries: 1 }, {}, 2],
    ["retries on the call", {}, { retries: 0 }, 1],
    ["shouldRetry", { shouldRetry: (_, __, retry) => retry < 3 }, {}, 3],
    ["maxRetryAfter", { maxRetryAfter: 1500 }, {}, 1],
  ])("still obeys %s", async (_, retry, options, attempts) => {
    const { api, sent } = setUpJob(() => refuse(429, { "retry-after": "2" }), { retry });
    expect((await finish(api("items").GET(options))).status).toBe(429);
    expect(sent).toHaveLength(attempts);
  });

  it("ends with the server's error if its wait would pass maxWait", async () => {
    const { api, sent } = setUpJob(() => refuse(429, { "retry-after": "9" }), {
      limit: { maxWait: 5000 },
    });
    const { error } = await finish(api("items").GET());
    expect(error).toMatchObject({
      kind: "http",
      status: 429,
      retryAt: Date.UTC(2030, 0, 1) + 9020,
    });
    expect(sent).toHaveLength(1);
  });

  it("does not make a rest after it look like a long window", async () => {
    const { api } = setUpJob((_, index) => (index === 8 ? refuse() : "ok"), {
      retry: { retries: 0 },
    });
    await all(9, () => api("items").GET());
    await pass(40_000);
    const endings = await all(60, () => api("items").GET().then(elapsed));
    expect(Math.max(...endings) - Math.min(...endings)).toBeLessThan(10_000);
  });

  it("with one long wait does not make the job wait as long again", async () => {
    const { api } = setUpJob((_, index) =>
      index === 3 ? refuse(429, { "retry-after": "60" }) : "ok",
    );
    const endings = await all(50, () => api("items").GET().then(elapsed));
    expect(Math.max(...endings)).toBeLessThan(90_000);
  });

  it("is not repeated without retryPlugin", async () => {
    const { api, sent } = setUp([rateLimitPlugin()], { answer: firstRefused(1, refuse) });
    expect((await all(2, () => api("items").GET())).map(({ status }) => status)).toEqual([
      429, 200,
    ]);
    expect(timesOf(sent)).toEqual([0, 1000]);
  });

  it("can be aborted while it waits again", async () => {
    const { api, sent } = setUpJob(() => refuse(429, { "retry-after": "30" }));
    const controller = new AbortController();
    setTimeout(() => controller.abort(), 1000);
    const result = api("items").POST({ signal: controller.signal });
    expect(await finish(result.then(({ error }) => [error?.kind, elapsed()]))).toEqual([
      "aborted",
      1000,
    ]);
    expect(sent).toHaveLength(1);
  });

  it("is not refused for a full queue", async () => {
    const { api } = setUpJob(firstRefused(1, refuse), { limit: { maxQueue: 0 } });
    expect((await finish(api("items").GET())).ok).toBe(true);
  });
});

describe("which calls are sent again", () => {
  const secondary = { message: "You have exceeded a secondary rate limit." };
  const redirected = () => Object.defineProperty(refuse(), "redirected", { value: true });
  const told = (status: number, answer: string) => () =>
    refuse(status, { "x-should-retry": answer });

  it.each([
    ["a 429", () => refuse(), true, true],
    ["a 529", () => refuse(529), true, true],
    ["a 403 with a wait", () => refuse(403, { "retry-after": "1" }), true, true],
    ["a 403 that names a rate limit", () => refuse(403, {}, secondary), true, true],
    ["a plain 403", () => refuse(403, {}, { message: "Forbidden" }), false, false],
    ["a 503", () => refuse(503), true, false],
    ["a 503 with a wait", () => refuse(503, { "retry-after": "1" }), true, false],
    ["a 429 after a redirect", redirected, true, false],
    ["a 409 that says to retry", told(409, "true"), true, false],
    ["a 500 that says not to", told(500, "false"), false, false],
    ["a 429 that says not to", () => refuse(429, { "stripe-should-retry": "false" }), false, false],
    [
      "a 429 for spent credit",
      () => refuse(429, {}, { error: { code: "insufficient_quota" } }),
      false,
      false,
    ],
  ])("after %s", async (_, response, isReadRepeated, isWriteRepeated) => {
    const isRepeated = async (method: "GET" | "POST") =>
      (await finish(setUpJob(firstRefused(1, response)).api("items")[method]())).ok;
    expect([await isRepeated("GET"), await isRepeated("POST")]).toEqual([
      isReadRepeated,
      isWriteRepeated,
    ]);
  });

  it("not one for spent credit, even with retries set", async () => {
    const spent = () => refuse(429, {}, { error: { code: "insufficient_quota" } });
    const { api, sent } = setUpJob(spent, { retry: { retries: 2 } });
    await finish(api("chat").POST());
    expect(sent).toHaveLength(1);
  });

  it("never one with a stream as its body", async () => {
    const { api, sent } = setUpJob(firstRefused(1, refuse));
    const body = new Blob(["text"]).stream();
    expect((await finish(api("files").PUT({ body }))).status).toBe(429);
    expect(sent).toHaveLength(1);
  });

  it("never one that a later write has replaced", async () => {
    const { api, sent } = setUpJob((_, index) => (index === 1 ? refuse() : "ok"));
    await finish(api("items").GET());
    await all(2, (version) => api("items/1").PUT({ body: { version } }));
    expect(sent.slice(1).map(({ body }) => body)).toEqual(['{"version":0}', '{"version":1}']);
  });

  it("nor one that a write with a renewed token replaced while it waited", async () => {
    let authorization = "old";
    const { api, sent } = setUpJob(firstRefused(1, refuse), { headers: () => ({ authorization }) });
    const first = api("items/1").PUT({ body: "first" });
    await pass(100);
    authorization = "new";
    await finish(api("items/1").PUT({ body: "second", priority: 1 }));
    expect((await first).status).toBe(429);
    expect(sent.map(({ body }) => body)).toEqual(["first", "second"]);
  });

  it("a 529 is transient without a limiter too", async () => {
    const { api } = setUp([retryPlugin()], { answer: firstRefused(2, () => refuse(529)) });
    expect((await finish(api("items").GET())).ok).toBe(true);
  });
});

describe("a server that refuses everything", () => {
  it.each([
    ["a bare 429", () => refuse(), 15_000],
    ["a 429 with a wait", () => refuse(429, { "retry-after": "2" }), 15_000],
    ["a 529", () => refuse(529), 15_000],
  ])("with %s ends every call promptly, after a few attempts", async (_, response, within) => {
    const { api, sent } = setUpJob(response);
    const results = await all(500, async (id) => ({
      ...(await api(`items/${id}`).POST()),
      endedAt: elapsed(),
    }));
    expect(sent).toHaveLength(6);
    expect(Math.max(...results.map(({ endedAt }) => endedAt))).toBeLessThan(within);
    const retryAt = expect.any(Number);
    expect(results.at(-1)!.error).toMatchObject({ kind: "refused", reason: "overload", retryAt });
    expect(results[0]!.error).toMatchObject({ kind: "http" });
  });

  it("in mid-job gets a minute to recover, and later calls get their chance", async () => {
    const isDown = () => elapsed() > 200 && elapsed() < 200_000;
    const { api, sent } = setUpJob(() => (isDown() ? refuse() : "ok"));
    const endings = await all(500, (id) => api(`items/${id}`).GET().then(elapsed));
    expect(Math.max(...endings)).toBeGreaterThan(61_000);
    expect(Math.max(...endings)).toBeLessThan(65_000);
    expect(timesOf(sent).filter((time) => time > 200).length).toBeLessThanOrEqual(15);
    await finish(delay(200_000));
    expect(countOk(await all(50, (id) => api(`items/${id}`).GET()))).toBe(50);
  });

  it("for spent credit ends a job within seconds", async () => {
    const { api, sent } = setUpJob(() =>
      refuse(429, {}, { error: { code: "insufficient_quota" } }),
    );
    const results = await all(500, async () => ({ ...(await api("chat").POST()), at: elapsed() }));
    expect(results.at(-1)!.at).toBeLessThan(10_000);
    expect(results.at(-1)!.error).toMatchObject({ reason: "overload" });
    expect((results.at(-1)!.error as { retryAt?: number }).retryAt).toBeUndefined();
    expect(sent.length).toBeLessThanOrEqual(60);
  });

  it("ends the calls at once, with retryAt, if its quota returns too late", async () => {
    const quota = { "x-ratelimit-remaining": "0", "x-ratelimit-reset": "3600" };
    const { api, sent } = setUpJob(() => refuse(403, quota));
    const results = await all(100, (id) => api(`items/${id}`).GET());
    expect(sent).toHaveLength(1);
    expect(elapsed()).toBeLessThan(400_000);
    const retryAt = Date.UTC(2030, 0, 1) + 3_600_020;
    expect(results[0]!.error).toMatchObject({ kind: "http", status: 403, retryAt });
    expect(results[99]!.error).toMatchObject({ kind: "refused", reason: "wait-too-long", retryAt });
  });
});

describe("refusals that no pace explains", () => {
  it.each([429, 503])("one call that always gets a %i costs the others little", async (status) => {
    const { api, sent } = setUpJob(({ path }) => (path === "items/7" ? refuse(status) : "ok"));
    const results = await all(300, async (id) => ({
      ...(await api(`items/${id}`).GET()),
      endedAt: elapsed(),
    }));
    expect(results.flatMap(({ ok }, id) => (ok ? [] : [id]))).toEqual([7]);
    expect(sent.filter(({ path }) => path === "items/7").length).toBeLessThanOrEqual(10);
    const others = results.filter(({ ok }) => ok).map(({ endedAt }) => endedAt);
    expect(Math.max(...others)).toBeLessThan(15_000);
  });

  it("a route that is always refused is not hammered, and holds no other", async () => {
    const { api, sent } = setUpJob(({ path }) => (path.startsWith("reports") ? refuse() : "ok"));
    const results = await all(1000, async (id) => ({
      ...(await api(id % 2 ? `reports/${id}` : `items/${id}`).GET()),
      endedAt: elapsed(),
    }));
    expect(countOk(results)).toBe(500);
    const others = results.filter(({ ok }) => ok).map(({ endedAt }) => endedAt);
    expect(Math.max(...others)).toBeLessThan(10_000);
    expect(sent.length).toBeLessThan(500 + 40);
  });

  it("a route that is down does not stop the rest of its server", async () => {
    const { api } = setUpJob(({ path }) => (path.startsWith("reports") ? refuse(503) : "ok"));
    const results = await all(400, async (id) => ({
      ...(await api(id % 4 === 3 ? `reports/${id}` : `items/${id}`).GET()),
      endedAt: elapsed(),
    }));
    expect(countOk(results)).toBe(300);
    const others = results.filter(({ ok }) => ok).map(({ endedAt }) => endedAt);
    expect(Math.max(...others)).toBeLessThan(60_000);
  });

  it.each([
    [503, 0.01],
    [503, 0.02],
    [503, 0.1],
    [503, 0.2],
    [429, 0.1],
  ])("a %i at random, for a share of %f, does not slow a job for ever", async (status, share) => {
    const random = seeded(share * 100);
    const { api } = setUpJob(() => (random() < share ? refuse(status) : "ok"));
    const results = await all(1000, async (id) => ({
      ...(await api(`items/${id}`).GET()),
      endedAt: elapsed(),
    }));
    expect(countOk(results)).toBe(1000);
    expect(Math.max(...results.map(({ endedAt }) => endedAt))).toBeLessThan(60_000);
  });

  it.each([500, 503])("an outage of %is is not hammered, and the job goes on", async (status) => {
    const isDown = () => elapsed() > 500 && elapsed() < 20_500;
    const { api, sent } = setUpJob(() => (isDown() ? refuse(status) : "ok"));
    const results = await all(1000, async (id) => ({
      ...(await api(`items/${id}`).GET()),
      endedAt: elapsed(),
    }));
    expect(timesOf(sent).filter((time) => time > 500 && time < 20_500).length).toBeLessThan(40);
    expect(countOk(results)).toBeGreaterThanOrEqual(980);
    expect(Math.max(...results.map(({ endedAt }) => endedAt))).toBeLessThan(30_000);
  });

  it("a server that stays down ends its calls", async () => {
    const { api, sent } = setUpJob((_, index) => (index < 50 ? "ok" : refuse(503)));
    const endings = await all(1000, (id) => api("items/:id").GET({ params: { id } }).then(elapsed));
    expect(Math.max(...endings)).toBeLessThan(60_000);
    expect(sent.length).toBeLessThan(500);
  });
});

describe("a cap on slow calls", () => {
  it.each([
    [429, {}, 14_000],
    [429, { "retry-after": "1" }, 14_000],
    [503, {}, 14_000],
    [429, {}, 90_000],
  ])("with a %i, %j and calls of %i ms is found", async (status, headers, duration) => {
    let running = 0;
    async function answer() {
      if (running >= 3) return delay(40).then(() => refuse(status, headers));
      running++;
      await delay(duration);
      running--;
      return "ok";
    }
    const { api, sent } = setUp([rateLimitPlugin(), retryPlugin(), adaptivePlugin()], { answer });
    const endings = await all(150, async (id) =>
      (await api("chat").PUT({ query: { id } })).ok ? elapsed() : Infinity,
    );
    expect(Math.max(...endings)).toBeLessThan(1.1 * 50 * duration);
    expect(sent.length).toBeLessThan(1.15 * 150);
  });
});

describe("an interactive app", () => {
  /** How long each of 12 pages takes, with 5 s between them. */
  async function browse(load: (page: number) => Promise<unknown>) {
    const durations: number[] = [];
    for (let page = 0; page < 12; page++) {
      const began = elapsed();
      await load(page);
      durations.push(elapsed() - began);
      await delay(5000);
    }
    return durations;
  }

  it("is not held by a route that is always refused", async () => {
    const { api } = setUpJob(({ path }) => (path === "broken" ? refuse() : "ok"));
    await finish(api("items/0").GET());
    const broken: Promise<{ ok: boolean }>[] = [];
    const durations = await finish(
      browse(() => {
        broken.push(api("broken").GET());
        return Promise.all(times(6, (id) => api(`items/${id}`).GET()));
      }),
    );
    expect(Math.max(...durations)).toBeLessThan(1000);
    expect(durations.slice(4)).toEqual(times(8, () => 20));
    expect((await Promise.all(broken)).filter(({ ok }) => ok)).toEqual([]);
  });

  it.each([429, 503])("is at full speed again after one %i with a long wait", async (status) => {
    const { api } = setUpJob((_, index) =>
      index === 19 ? refuse(status, { "retry-after": "60" }) : "ok",
    );
    const load = () => Promise.all(times(8, (id) => api(`items/${id}`).GET()));
    expect((await finish(browse(load))).slice(3)).toEqual(times(9, () => 20));
  });
});

describe("several keys", () => {
  const as = (key: number) => ({ headers: { authorization: `Bearer ${key}` } });

  it("one key's pause does not hold another's calls", async () => {
    const { api } = setUpJob(({ headers }) =>
      headers.get("authorization") === "Bearer 0" && elapsed() < 30_000
        ? refuse(429, { "retry-after": "30" })
        : "ok",
    );
    const endings = await all(40, (id) =>
      api(`items/${id}`)
        .GET(as(id % 2))
        .then(elapsed),
    );
    expect(Math.min(...endings.filter((_, id) => id % 2 === 0))).toBeGreaterThan(30_000);
    expect(Math.max(...endings.filter((_, id) => id % 2 === 1))).toBeLessThan(200);
  });

  it("each gets all of its own unannounced limit", async () => {
    const buckets = times(4, () => tokenBucket(5, 5));
    const { api, sent } = setUpJob(({ headers }) =>
      buckets[headers.get("authorization")!.at(-1)].take() ? refuse() : "ok",
    );
    const endings = await all(1200, async (id) => {
      const { ok } = await api(`items/${id}`).POST(as(id % 4));
      return ok ? elapsed() : Infinity;
    });
    expect(Math.max(...endings)).toBeLessThan(1.4 * 60_000);
    expect(sent.length).toBeLessThan(1.15 * 1200);
  });

  it.each([8, 50, 600])("a limit by address slows all %i of them", async (keys) => {
    const bucket = tokenBucket(10, 10);
    const { api, sent } = setUpJob(() => (bucket.take() ? refuse() : accept()));
    const endings = await all(600, async (id) => {
      const { ok } = await api(`items/${id}`).POST(as(id % keys));
      return ok ? elapsed() : Infinity;
    });
    expect(Math.max(...endings)).toBeLessThan(1.4 * 60_000);
    expect(sent.length).toBeLessThan(1.15 * 600);
  });
});
