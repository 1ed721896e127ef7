import { observeActivity, observeRead } from "headgate";
import { rateLimitPlugin, recommendedPlugins } from "headgate/plugins";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { elapse, setUp } from "../support/api";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** Subscribes, and gives each state that it is told of as "reads/writes". */
function watch(client, options?) {
  const observer = observeActivity(client, options);
  const told = [];
  const stop = observer.subscribe(() => {
    const { reads, writes } = observer.getSnapshot();
    told.push(`${reads}/${writes}`);
  });
  return { observer, told, stop };
}

test.each([{}, { headers: async () => ({ authorization: "ann" }) }])(
  "counts reads and writes, and calls that share a request once",
  async (options) => {
    const { client, api, sent } = setUp(recommendedPlugins(), options);
    const { observer, told } = watch(client);
    const leaving = new AbortController();
    void api("a").GET({ signal: leaving.signal });
    void api("a").GET();
    observeRead(client, (api) => api("a").GET()).subscribe(() => {});
    void api("b").POST();
    await elapse();
    expect(observer.getSnapshot()).toEqual({ reads: 1, writes: 1 });
    expect(observeActivity(client).getSnapshot()).toEqual({ reads: 1, writes: 1 });
    told.length = 0;
    leaving.abort();
    await elapse();
    sent[1].reply(1);
    await elapse();
    sent[0].reply(1);
    await elapse();
    expect([told[0], told.at(-1)]).toEqual(["1/0", "0/0"]);
    expect(new Set(told).size).toBe(2);
  },
);

test("a call counts while it queues and waits to be retried, and a cache hit never does", async () => {
  const plugins = [...recommendedPlugins({ staleTime: 9000 }), rateLimitPlugin({ concurrency: 1 })];
  const { client, api, sent } = setUp(plugins);
  const { told } = watch(client);
  void api("a").GET();
  void api("b").GET();
  await elapse();
  sent[0].drop();
  await elapse();
  sent[1].reply(1);
  await elapse(1000);
  sent[2].reply(1);
  await elapse();
  await api("a").GET();
  await elapse();
  expect(told).toEqual(["2/0", "1/0", "0/0"]);
});

test("a call counts even if the state is read while it starts", async () => {
  const { client, api } = setUp(recommendedPlugins());
  const { observer, told } = watch(client);
  client.on(() => observer.getSnapshot());
  void api("a").GET();
  void api("a").POST();
  await elapse();
  expect(told).toEqual(["1/1"]);
});

test("tags match a call's path or its tags, and can be changed", async () => {
  const { client, api } = setUp();
  void api("orders").GET({ tags: "board" });
  void api("orders/:id").PUT({ params: { id: "a@b" } });
  void api.read(["users", 7], () => new Promise(() => {}));
  void api("users").POST({ tags: ["board"] });
  const count = (tags) => Object.values(observeActivity(client, { tags }).getSnapshot()).join("/");
  const patterns = ["orders", "orders/*", "/orders/a@b", "board", ["users/*", "orders"], [], "*"];
  expect(patterns.map(count)).toEqual(["1/0", "0/1", "0/1", "1/1", "2/0", "0/0", "2/2"]);

  const { observer, told } = watch(client, { tags: "orders" });
  observer.update({ tags: ["orders"] });
  observer.update();
  expect(told).toEqual(["2/2"]);
  expect(() => observeActivity(client, { tags: [["users", 7]] })).toThrow("tags must be");
});

test("the last user's write does not count, and nothing is told after unsubscribing", async () => {
  const { client, api, sent } = setUp([], { scope: "ann" });
  const { observer, told, stop } = watch(client);
  void api("a").POST();
  await elapse();
  client.setScope("bob");
  expect(told).toEqual(["0/1", "0/0"]);
  void api("b").GET();
  sent[0].reply(1);
  await elapse();
  stop();
  await elapse();
  sent[1].reply(1);
  await elapse();
  expect([told.slice(2), observer.getSnapshot()]).toEqual([["1/0"], { reads: 0, writes: 0 }]);
});

test("each call's tags are read once, however many calls follow", async () => {
  const { client, api, sent } = setUp();
  watch(client, { tags: "a" });
  const tags = ["a"];
  const reads = vi.fn(() => "a");
  Object.defineProperty(tags, 0, { get: reads });
  void api("first").POST({ tags });
  await elapse();
  reads.mockClear();
  for (let index = 1; index <= 20; index++) {
    void api("other").POST();
    sent[index].reply(1);
    await elapse();
  }
  expect(reads).not.toHaveBeenCalled();
});
