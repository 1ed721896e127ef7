import { cachePlugin, invalidationPlugin, prefetchPlugin } from "headgate/plugins";
import { beforeEach, expect, test, vi } from "vitest";
import { adapter, createNetwork, elapse, mount, setUp } from "./harness";

const orders = (api) => api("orders").GET();

function start() {
  const plugins = [cachePlugin(), invalidationPlugin(), prefetchPlugin()];
  const { client, sent } = setUp(plugins, { answer: () => "shared" });
  const own = createNetwork(() => "forked");
  return { client, sent, fork: client.fork({ fetch: own.fetch }), forkSent: own.sent };
}

beforeEach(() => void vi.useFakeTimers());

test("the client in effect is the provided one, or else the module-level one", async () => {
  const { client, fork } = start();
  const bare = await mount("Client", client, () => {}, { fields: [] });
  const provided = await mount("Client", client, () => {}, { fields: [], provided: fork });
  expect(bare.actions).toBe(client);
  expect(provided.actions).toBe(fork);
});

test("reads and writes go through the provided client", async () => {
  const { client, sent, fork, forkSent } = start();
  const list = await mount("Read", client, orders, { provided: fork });
  const form = await mount("Write", client, (api) => api("orders").POST, { provided: fork });
  void form.actions.trigger();
  await elapse();
  expect(list.state.data).toBe("forked");
  expect(forkSent.map(({ method }) => method)).toEqual(["GET", "POST", "GET"]);
  expect(sent).toEqual([]);
});

test.each([false, true])(
  "module-level methods follow the provider (strict: %s)",
  async (strict) => {
    const { client, sent, fork, forkSent } = start();
    const { invalidate, prefetch } = adapter.create(client);
    const view = await mount("Read", client, orders, { provided: fork, strict });
    void invalidate("orders");
    await elapse();
    expect([forkSent.length, sent.length]).toEqual([2, 0]);
    await view.unmount();
    void prefetch(orders);
    await elapse();
    expect([forkSent.length, sent.length]).toEqual([2, 1]);
  },
);

test.each([undefined, () => {}])("%s in place of a client is named as the fault", async (given) => {
  vi.spyOn(console, "error").mockImplementation(() => {});
  const fault = "client must be a Headgate client";
  expect(() => adapter.create(given)).toThrow(fault);
  await expect(mount("Read", given, (api) => api("orders").GET())).rejects.toThrow(fault);
});
