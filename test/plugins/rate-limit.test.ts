import type { ClientEvent, Plugin } from "headgate";
import { createLimiter, memoryBackend } from "headgate/flow";
import {
  adaptivePlugin,
  cachePlugin,
  prefetchPlugin,
  rateLimitPlugin,
  retryPlugin,
} from "headgate/plugins";
import { describe, expect, it } from "vitest";
import { delay, elapsed, finish, seeded, times, useVirtualTime } from "../flow/limiter/clock";
import { elapse, json, setUp, type Exchange } from "../support/api";

useVirtualTime();

const rate = { limit: 1, per: 1000 };
const answer = () => "ok";
const timesOf = (sent: Exchange[]) => sent.map(({ time }) => time - Date.now() + elapsed());
const tooMany = (wait: string) => json({}, { status: 429, headers: { "retry-after": wait } });

describe("configured limits", () => {
  it("sends the first call alone, then ten at once", async () => {
    const { api, sent } = setUp([rateLimitPlugin()]);
    times(20, (id) => api(`orders/${id}`).GET());
    await elapse(10);
    expect(sent).toHaveLength(1);
    sent[0]!.reply("ok");
    await elapse();
    expect(sent).toHaveLength(11);
  });

  it("holds for retried and forced attempts, by weight, but not for hits", async () => {
    const plugins = [
      rateLimitPlugin({ rate }),
      retryPlugin({ delay: 1 }),
      cachePlugin({ staleTime: 1e6 }),
    ];
    const { api, sent } = setUp(plugins, {
      answer: (_, index) => (index ? "ok" : json({}, { status: 500 })),
    });
    await finish(
      api("orders")
        .GET({ deadline: 9000 })
        .then(async () => {
          await api("orders").GET();
          await api("orders").GET({ force: true, weight: 3 });
          await api("orders").POST();
        }),
    );
    expect(timesOf(sent)).toEqual([0, 1000, 2000, 5000]);
  });

  it("keeps one limiter for each origin, across forks", async () => {
    const { client, sent } = setUp([rateLimitPlugin({ rate })], { answer });
    const bases = ["https://a.example/api", "https://a.example/v2/api", "https://b.example/api"];
    await finish(Promise.all(bases.map((baseUrl) => client.fork({ baseUrl }).api("x").GET())));
    expect(sent.map(({ url }) => new URL(url).host[0])).toEqual(["a", "b", "a"]);
    expect(timesOf(sent)).toEqual([0, 0, 1000]);
  });

  it("remembers a group's rate among many groups", async () => {
    const plugin = rateLimitPlugin({ rate, group: (request) => request.path });
    const { api, sent } = setUp([plugin], { answer });
    for (let id = 0; id < 200; id++) await api(`orders/${id}`).GET();
    await finish(api("orders/0").GET());
    expect(timesOf(sent).slice(-2)).toEqual([0, 1000]);
  });

  it("shares limits through a backend", async () => {
    const config = { rate, backend: memoryBackend(), name: "shop" };
    const clients = times(2, () => setUp([rateLimitPlugin(config)], { answer }));
    await finish(Promise.all(clients.map(({ api }) => api("orders").GET())));
    expect(clients.map(({ sent }) => timesOf(sent))).toEqual([[0], [1000]]);
  });

  it("follows a limiter of the user's own", async () => {
    const limiter = createLimiter({ paused: true });
    const { api, sent } = setUp([rateLimitPlugin({ limiter })], { answer });
    const cleared = api("a").GET();
    limiter.clear();
    const kept = api("b").GET();
    await elapse(10);
    expect([sent.length, limiter.state.queued]).toEqual([0, 1]);
    limiter.resume();
    expect([(await cleared).error?.kind, (await kept).data]).toEqual(["aborted", "ok"]);
  });

  it("gives back the share of a call that never reached the network", async () => {
    const blocker: Plugin = {
      name: "blocker",
      setup: () => ({
        attempt: (request, next) => (request.path === "a" ? Promise.reject("no") : next(request)),
      }),
    };
    const { api, sent } = setUp([rateLimitPlugin({ rate }), blocker], { answer });
    await finish(Promise.all([api("a").GET(), api("b").GET()]));
    expect(timesOf(sent)).toEqual([0]);
  });

  it("frees a stream's slot at the headers", async () => {
    const { api } = setUp([rateLimitPlugin({ concurrency: 1 })], {
      answer: () => new Response(new ReadableStream()),
    });
    const results = Promise.all(times(2, () => api("feed").GET({ responseType: "stream" })));
    expect((await results).map(({ ok }) => ok)).toEqual([true, true]);
  });

  it("refuses past maxQueue and maxWait", async () => {
    const { api } = setUp([rateLimitPlugin({ concurrency: 1, maxQueue: 1, maxWait: 50 })]);
    const [, waiting, surplus] = times(3, (id) => api(`orders/${id}`).GET());
    await elapse(50);
    expect((await waiting!).error).toMatchObject({ kind: "refused", reason: "wait-too-long" });
    expect((await surplus!).error).toMatchObject({ kind: "refused", reason: "queue-full" });
    expect((await surplus!).error?.message).toContain("GET /orders/2");
  });

  it.each<[object, string]>([
    [{ concurrency: 0 }, "concurrency"],
    [{ group: "host" }, "group"],
    [{ limiter: {} }, "limiter"],
    [{ limiter: createLimiter(), rate }, "rate"],
    [{ backend: memoryBackend() }, "name"],
    [{ paused: true }, "paused"],
  ])("throws at set-up for a wrong option (%#)", (config, name) => {
    expect(() => rateLimitPlugin(config)).toThrow(`${name} must be`);
  });

  it("calls a bad weight invalid input", async () => {
    const { api } = setUp([rateLimitPlugin()]);
    expect((await api("a").GET({ weight: NaN })).error?.kind).toBe("invalid-input");
  });
});

describe("a call in the queue", () => {
  it("settles at once when aborted or past its deadline, and is never sent", async () => {
    const { api, sent } = setUp([rateLimitPlugin({ rate })], { answer });
    const controller = new AbortController();
    await api("first").GET();
    const calls = [api("a").GET({ signal: controller.signal }), api("b").GET({ deadline: 100 })];
    controller.abort();
    expect((await calls[0]!).error?.kind).toBe("aborted");
    expect((await finish(calls[1]!)).error?.kind).toBe("timeout");
    expect(sent).toHaveLength(1);
  });

  it("does not spend its timeout there", async () => {
    const { api } = setUp([rateLimitPlugin({ rate })], { answer, timeout: 100 });
    const results = await finish(Promise.all([api("a").GET(), api("b").GET()]));
    expect(results.map(({ ok }) => ok)).toEqual([true, true]);
  });

  it.each(["reset", "dispose"] as const)("is aborted by %s, and never sent", async (method) => {
    const { client, api, sent } = setUp([rateLimitPlugin({ rate })], { answer });
    await api("first").GET();
    const write = api("orders").POST({ body: {} });
    void client[method]();
    expect((await write).error?.kind).toBe("aborted");
    await elapse(5000);
    expect(sent).toHaveLength(1);
  });

  it("goes by priority, and a prefetch moves up when a reader joins it", async () => {
    const { client, api, sent } = setUp([rateLimitPlugin({ rate }), prefetchPlugin()], { answer });
    await api("first").GET();
    void client.prefetch((api) => api("unwanted").GET());
    void client.prefetch((api) => api("wanted").GET());
    void api("plain").GET();
    void api("urgent").GET({ priority: 1 });
    void api("wanted").GET();
    await elapse(4000);
    expect(sent.slice(1).map(({ path }) => path)).toEqual([
      "urgent",
      "plain",
      "wanted",
      "unwanted",
    ]);
  });
});

describe("learning", () => {
  it("pauses one scope after a 429, and not another", async () => {
    const { client, sent } = setUp([rateLimitPlugin({ concurrency: 1 })], {
      answer: (_, index) => (index ? "ok" : tooMany("5")),
    });
    const calls = ["ann", "ann", "bob"].map((scope) => client.fork({ scope }).api(scope).GET());
    await finish(Promise.all(calls));
    expect(sent.map(({ path }) => path)).toEqual(["ann", "bob", "ann"]);
    expect(timesOf(sent)).toEqual([0, 0, 5000]);
  });

  it("refuses a huge wait with retryAt", async () => {
    const { api, sent } = setUp([rateLimitPlugin()], { answer: () => tooMany("3600") });
    const [, second] = await Promise.all([api("a").GET(), api("b").GET()]);
    expect(second.error).toMatchObject({ reason: "wait-too-long", retryAt: Date.now() + 3.6e6 });
    expect(sent).toHaveLength(1);
  });

  it("ignores responses when learn is false", async () => {
    const plugin = rateLimitPlugin({ learn: false, concurrency: 2 });
    const { api, sent } = setUp([plugin], { answer: () => delay(10).then(() => tooMany("5")) });
    await finish(Promise.all(times(3, (id) => api(`orders/${id}`).GET())));
    expect(timesOf(sent)).toEqual([0, 0, 10]);
  });

  it("does not burn a long queue in a short outage", async () => {
    const { api } = setUp([rateLimitPlugin(), adaptivePlugin()], {
      async answer(exchange) {
        await delay(20);
        return elapsed() > 500 && elapsed() < 3500 ? exchange.drop() : "ok";
      },
    });
    const read = (id: number) => api("orders/:id").GET({ params: { id } });
    const failed = (await finish(Promise.all(times(600, read)))).filter(({ ok }) => !ok);
    // Ten in flight, four sent before the fifth failure, and two probes.
    expect(failed.length).toBeLessThanOrEqual(16);
    expect(new Set(failed.map(({ error }) => error?.kind))).toEqual(new Set(["network"]));
  });

  it.each([1, 2, 3])("nor when it begins in one, and calls are refused (seed %i)", async (seed) => {
    const { api } = setUp([rateLimitPlugin(), adaptivePlugin({ random: seeded(seed) })], {
      answer: () => delay(20).then(() => json({}, { status: elapsed() < 3000 ? 503 : 200 })),
    });
    const read = (id: number) => api("orders/:id").GET({ params: { id } });
    const failed = (await finish(Promise.all(times(1000, read)))).filter(({ ok }) => !ok);
    expect(failed.length).toBeLessThan(50);
  });

  it("tells listeners of the queue and the learned limit, without the query", async () => {
    const headers = { ratelimit: "limit=5, remaining=0, reset=2" };
    const { client, api } = setUp([rateLimitPlugin({ group: "url" })], {
      answer: () => json("ok", { headers }),
    });
    const events: ClientEvent[] = [];
    client.on((event) => event.type === "limit" && events.push(event));
    const resetAt = Date.now() + 2000;
    await finish(Promise.all(times(2, () => api("a").POST({ query: { key: "secret" } }))));
    expect(events).toMatchObject([
      { step: "started", group: "/a", running: 1, queued: 0 },
      { step: "queued", queued: 1 },
      { step: "finished", limit: 5, remaining: 0, resetAt, held: false },
      { step: "started", waited: 2000 },
      { step: "finished", running: 0 },
    ]);
    expect(JSON.stringify(events)).not.toContain("secret");
  });
});
