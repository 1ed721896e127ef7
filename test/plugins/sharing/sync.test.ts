import type { Backend } from "headgate";
import { invalidationPlugin, persistPlugin, retryPlugin, syncPlugin } from "headgate/plugins";
import { describe, expect, it, vi } from "vitest";
import { elapse, json, setUp } from "../../support/api";
import {
  basics,
  delay,
  eventsOf,
  fixture,
  lagging,
  mount,
  never,
  openBackend,
  useFakeTimers,
} from "./support/tabs";

useFakeTimers();

type Options = Parameters<typeof setUp>[1];

describe.each([false, true])("with persistPlugin: %s", (persists) => {
  const open = (backend: Backend, options?: Options) =>
    setUp(
      [...basics(), syncPlugin({ backend }), ...(persists ? [persistPlugin({ backend })] : [])],
      options,
    );

  function openThree(options?: Options, lag = (_: string) => +!!_ * 5) {
    const backend = openBackend();
    const tabs = [0, 1, 2].map(() => open(lagging(backend, lag), options));
    return { backend, tabs, sent: () => tabs.flatMap((tab) => tab.sent) };
  }

  it("sends one request for three tabs, even when the lock is quicker than the channel", async () => {
    const { tabs, sent } = openThree({}, (what) => (what === "message" ? 40 : 1));
    const results = tabs.map(({ api }) => api("orders").GET());
    await elapse(5000);
    sent()[0]!.reply([1], { status: 203, headers: { etag: "a", "set-cookie": "b" } });
    await elapse(1000);
    expect(sent()).toHaveLength(1);
    for (const result of await Promise.all(results)) {
      expect(result).toMatchObject({ data: [1], status: 203, source: "network", stale: false });
      expect(result.headers!.get("etag")).toBe("a");
    }
    expect((await results[1]!).headers!.has("set-cookie")).toBe(false);
  });

  it("refreshes every tab after a write with one request, and nothing echoes", async () => {
    let version = 0;
    const { backend, tabs, sent } = openThree({
      answer: ({ method }) => delay(50).then(() => (method === "GET" ? version : ++version)),
    });
    const readers = tabs.map(({ client }) => mount(client));
    await elapse(200);
    void tabs[1]!.api("orders").POST();
    await elapse(2000);
    for (const { state } of readers) expect(state()).toMatchObject({ data: 1, stale: false });
    expect(sent()).toHaveLength(3);
    expect(backend.messages.filter(([topic]) => topic.endsWith("changes"))).toHaveLength(1);
    const later = open(backend, { answer: () => "network" });
    expect((await later.api("orders").GET()).data).toBe(persists ? 1 : "network");
  });

  it.each(["reset", "clearCache"] as const)("carries %s to every tab", async (method) => {
    const { backend, tabs } = openThree({ answer: () => "private", scope: "ann" });
    for (const { api } of tabs) void api("orders").GET();
    await elapse(200);
    const peek = () => tabs.map(({ client }) => client.peek((api) => api("orders").GET()));
    expect(peek()).toEqual(["private", "private", "private"]);
    tabs[0]!.client[method]();
    await elapse(200);
    expect(peek()).toEqual([undefined, undefined, undefined]);
    expect(backend.stored(":entry:")).toEqual([]);
  });

  it("never gives a follower a response requested before an invalidation that it knows of", async () => {
    const backend = openBackend();
    const leader = open(lagging(backend, (what) => (what === "message" ? 300 : 0)));
    const follower = open(backend);
    void leader.api("orders").GET();
    await elapse(10);
    void follower.api("orders").GET();
    await elapse(400);
    await follower.client.invalidate("orders");
    const reading = follower.api("orders").GET();
    leader.sent[0]!.reply("old");
    await elapse(900);
    follower.sent[0]!.reply("new");
    await elapse();
    expect((await reading).data).toBe("new");
  });

  it("does not wait for a request that an invalidation has overtaken", async () => {
    const { tabs, sent } = openThree();
    const { state } = mount(tabs[0]!.client);
    await elapse(100);
    void tabs[1]!.client.invalidate("orders");
    await elapse(100);
    sent()[1]!.reply("new");
    sent()[0]!.reply("old");
    await elapse(100);
    expect(state()).toMatchObject({ data: "new", stale: false });
  });

  it("does not let a shared response replace a later one", async () => {
    const { tabs } = openThree();
    void tabs[0]!.api("orders").GET();
    await elapse(100);
    const { shown } = mount(tabs[1]!.client);
    void tabs[1]!.api("orders").GET({ force: true });
    await elapse(100);
    tabs[1]!.sent[0]!.reply("newer");
    await elapse(100);
    tabs[0]!.sent[0]!.reply("older");
    await elapse(100);
    expect(shown).toContain("newer");
    expect(shown).not.toContain("older");
  });

  it("shares with a tab that opened long after the last invalidation", async () => {
    const backend = openBackend();
    const old = open(backend);
    await old.client.invalidate("orders");
    await elapse(2000);
    const recent = open(backend);
    void recent.api("orders").GET();
    await elapse();
    const reading = old.api("orders").GET();
    await elapse();
    recent.sent[0]!.reply("shared");
    expect((await reading).data).toBe("shared");
  });

  it("hands over when the fetching tab closes", async () => {
    const { tabs, sent } = openThree();
    const results = tabs.map(({ api }) => api("orders").GET());
    await elapse(100);
    void tabs[0]!.client.dispose();
    await elapse(100);
    expect(sent()).toHaveLength(2);
    sent()[1]!.reply("second");
    await elapse(100);
    expect((await Promise.all(results)).map(({ data }) => data)).toEqual([
      undefined,
      "second",
      "second",
    ]);
  });

  it("lets each tab ask for itself after a failure, and lets a follower abort", async () => {
    const { tabs, sent } = openThree();
    const controller = new AbortController();
    for (const { api } of tabs) void api("orders").GET();
    const aborted = tabs[1]!.api("orders").GET({ signal: controller.signal });
    await elapse(100);
    controller.abort();
    expect((await aborted).error?.kind).toBe("aborted");
    sent()[0]!.drop();
    await elapse(100);
    expect(sent()).toHaveLength(3);
  });

  it.each<[string, Options, Options]>([
    ["two scopes", { scope: "ann" }, { scope: "bob" }],
    ["credentials without a scope", { headers: { cookie: "a" } }, { headers: { cookie: "a" } }],
  ])("shares nothing between %s", async (_, ...options) => {
    const backend = openBackend();
    const tabs = options.map((each) => open(backend, each));
    for (const { api } of tabs) void api("orders").GET();
    await elapse();
    expect(tabs.map(({ sent }) => sent.length)).toEqual([1, 1]);
  });

  it("keeps a fork's reset to its own visitor", async () => {
    const backend = openBackend();
    const { client } = open(backend);
    const others = [
      client,
      client.fork({ scope: "bob" }),
      open(backend).client.fork({ scope: "ann" }),
    ];
    const resets = others.map((other) => eventsOf(other, "reset"));
    client.fork({ scope: "ann" }).reset();
    client.fork().reset();
    expect(resets.map((events) => events.length)).toEqual([0, 0, 1]);
  });

  it("invalidates everything after a gap or a message it cannot read, and tells no one", async () => {
    const backend = openBackend();
    const subscribe = vi.spyOn(backend.channel, "subscribe");
    const { client, sent } = open(backend, { answer: () => 1 });
    mount(client);
    await elapse();
    const [topic, listener, onGap] = subscribe.mock.calls[0]!;
    onGap!();
    await elapse();
    listener('{"headgate":"sync-change","version":2}');
    await elapse();
    expect(sent).toHaveLength(3);
    expect(backend.messages.map(([each]) => each)).not.toContain(topic);
  });

  it("keeps read-your-writes and never goes backwards, whatever the delays", async () => {
    for (let seed = 1; seed <= 25; seed++) {
      let state = seed * 7919;
      const random = (limit: number) => (state = (state * 48271) % 2147483647) % limit;
      let version = 0;
      const { tabs, backend } = openThree(
        {
          gcTime: 30,
          answer({ method }) {
            const seen = method === "GET" ? version : ++version;
            return delay(1 + random(80)).then(() => seen);
          },
        },
        () => random(25),
      );
      const readers = tabs.slice(1).map(({ client }) => mount(client));
      const pairs: Promise<number[]>[] = [];
      for (let step = 0; step < 12; step++) {
        const { api } = tabs[random(3)]!;
        const writeThenRead = async () => [
          (await api("orders").POST()).data,
          (await api("orders").GET()).data,
        ];
        if (random(3)) void api("orders").GET({ force: !random(3) });
        else pairs.push(writeThenRead() as Promise<number[]>);
        await elapse(1 + random(60));
      }
      await elapse(3000);
      for (const [written, read] of await Promise.all(pairs))
        expect(read, `seed ${seed}`).toBeGreaterThanOrEqual(written!);
      for (const { state, shown } of readers) {
        const numbers = shown.filter((data) => data !== undefined) as number[];
        expect(numbers, `seed ${seed}`).toEqual(
          numbers.toSorted((first, second) => first - second),
        );
        expect(state(), `seed ${seed}`).toMatchObject({ data: version, fetching: false });
      }
      const { api } = open(backend, { answer: () => version });
      expect((await api("orders").GET()).data, `seed ${seed}`).toBe(version);
    }
  });
});

it.each([false, true])(
  "shows stored data while another tab fetches (reversed order: %s)",
  async (reversed) => {
    const backend = openBackend();
    const open = (options?: Options) => {
      const plugins = [syncPlugin({ backend }), persistPlugin({ backend })];
      const tab = setUp([], options);
      return { ...tab, client: tab.client.use(reversed ? plugins.reverse() : plugins) };
    };
    await open({ answer: () => "stored" })
      .client.api("orders")
      .GET();
    await elapse(10);
    const tabs = [open(), open()];
    const readers = tabs.map(({ client }) => mount(client));
    await elapse();
    for (const { state } of readers) expect(state()).toMatchObject({ data: "stored", stale: true });
    expect(tabs.flatMap(({ sent }) => sent)).toHaveLength(1);
  },
);

it("marks each tab's own storage when only the channel is shared", async () => {
  const backend = openBackend();
  const own = openBackend();
  const open = (answer: string) =>
    setUp([...basics(), syncPlugin({ backend }), persistPlugin({ backend: own })], {
      answer: () => answer,
    });
  await open("old").api("orders").GET();
  await elapse();
  await setUp([...basics(), syncPlugin({ backend })]).client.invalidate("orders");
  expect((await open("new").api("orders").GET()).data).toBe("new");
});

it("stores a shared response in a follower's own storage", async () => {
  const backend = openBackend();
  const storages = [openBackend(), openBackend()];
  const tabs = storages.map((own) =>
    setUp([syncPlugin({ backend }), persistPlugin({ backend: own })], { answer: () => "shared" }),
  );
  await Promise.all(tabs.map(({ api }) => api("orders").GET()));
  await elapse();
  expect(tabs.map(({ sent }) => sent.length)).toEqual([1, 0]);
  for (const own of storages) expect(own.stored().join()).toContain("shared");
});

it("shares within a client, and stores the response as valid", async () => {
  const backend = openBackend();
  const tab = setUp([invalidationPlugin(), syncPlugin({ backend }), persistPlugin({ backend })], {
    answer: () => "shared",
  });
  await tab.client.invalidate("orders");
  await Promise.all([tab.api("orders").GET(), tab.api("orders").GET()]);
  await elapse();
  expect(tab.sent).toHaveLength(1);
  expect(backend.stored(":entry:").join()).toContain('"stale":false');
});

it("shares a request's retries", async () => {
  const backend = openBackend();
  const answer = (_: unknown, index: number) => json("ok", { status: index ? 200 : 503 });
  const tabs = [0, 1].map(() => setUp([syncPlugin({ backend }), retryPlugin()], { answer }));
  const results = tabs.map(({ api }) => api("orders").GET());
  await elapse(1000);
  expect((await results[1]!).data).toBe("ok");
  expect(tabs.map(({ sent }) => sent.length)).toEqual([2, 0]);
});

describe("a backend that is away", () => {
  it.each([
    ["hangs", never, 1000],
    ["fails", () => Promise.reject(new Error("away")), 0],
  ])(
    "delays one read at most when it %s, and is used again when it is back",
    async (_, broken, wait) => {
      const backend = openBackend();
      const spies = [vi.spyOn(backend.locks, "run"), vi.spyOn(backend.channel, "publish")];
      for (const spy of spies) spy.mockImplementation(broken);
      const { api, client, sent } = setUp([...basics(), syncPlugin({ backend })], {
        answer: () => 1,
      });
      const faults = eventsOf(client, "sync-fault");
      void api("first").GET();
      await elapse(wait);
      expect(sent).toHaveLength(1);
      expect((await api("second").GET()).ok).toBe(true);
      await client.invalidate("users");
      expect(faults).not.toEqual([]);
      for (const spy of spies) spy.mockRestore();
      await elapse(1000);
      await api("third").GET();
      await api("fourth").GET();
      expect(backend.messages).not.toEqual([]);
    },
  );

  it("does not wait for a leader that has frozen", async () => {
    const backend = openBackend();
    const frozen = setUp([syncPlugin({ backend: lagging(backend, () => 1e6) })]);
    const { api } = setUp([syncPlugin({ backend })], { answer: () => "own" });
    void frozen.api("orders").GET();
    await elapse();
    const reading = api("orders").GET();
    await elapse(1000);
    expect((await reading).data).toBe("own");
  });
});

it("listens once for all forks, and stops when the last client is disposed", async () => {
  const backend = openBackend();
  const stop = vi.fn();
  const subscribe = vi.spyOn(backend.channel, "subscribe").mockReturnValue(stop);
  const { client } = setUp([syncPlugin({ backend })]);
  const clients = [client, client.fork(), client.fork()];
  expect(subscribe).toHaveBeenCalledTimes(2);
  await Promise.all(clients.map((each) => each.dispose()));
  expect(stop).toHaveBeenCalledTimes(2);
});

it("names a backend without a channel", () => {
  expect(() => syncPlugin({ backend: { name: "bare" } })).toThrow(/syncPlugin.*channel.*bare/);
});

it("opens the checked-in messages", async () => {
  const backend = openBackend();
  const { lock, response, change } = JSON.parse(fixture("sync-v1.json"));
  const publish = ([topic, message]: [string, unknown]) =>
    backend.channel.publish(topic, JSON.stringify(message));
  void backend.locks.run(lock, never);
  const { api, client } = setUp([syncPlugin({ backend })], { scope: "ann" });
  const reading = api("orders").GET();
  publish(response);
  expect((await reading).data).toEqual([{ id: 1, item: "Tea" }]);
  const invalidations = eventsOf(client, "invalidate");
  publish(change);
  expect(invalidations).toMatchObject([{ patterns: ["orders", "orders/*"] }]);
});
