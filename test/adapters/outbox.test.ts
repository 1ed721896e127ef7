import { memoryBackend } from "headgate/backends";
import { outboxPlugin } from "headgate/plugins";
import { beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { adapter, createNetwork, elapse, framework, json, mount, setUp } from "./harness";

const nothing = () => {};
const routes = { "POST orders": {} };
const order = (client, item: string) => void client.api("orders").POST({ body: { item } });
const summaryOf = (list) => list.map(({ input, status }) => `${input.body.item} ${status}`);

function start(backend = memoryBackend()) {
  const tab = setUp([outboxPlugin({ backend, routes })], { scope: "ann" });
  onTestFinished(() => void tab.client.dispose());
  return tab;
}

/** A client of Ann's and a fork of Bob's, each with one write in flight. */
async function startWithFork() {
  const { client, sent } = start();
  const own = createNetwork();
  const fork = client.fork({ fetch: own.fetch, scope: "bob" });
  onTestFinished(() => void fork.dispose());
  order(client, "tea");
  order(fork, "rum");
  await elapse();
  return { client, sent, fork, forkSent: own.sent };
}

beforeEach(() => void vi.useFakeTimers());

test.each([false, true])("the list follows each write to its end (strict: %s)", async (strict) => {
  const { client, sent } = start();
  const view = await mount("Outbox", client, nothing, { strict });
  expect(view.state).toEqual([]);
  order(client, "tea");
  order(client, "rum");
  await elapse();
  expect(summaryOf(view.state)).toEqual(["tea sending", "rum waiting"]);
  sent[0].reply(json({}, { status: 422 }));
  await elapse();
  expect(view.state[0]).toMatchObject({
    method: "POST",
    route: "orders",
    status: "failed",
    error: { kind: "http" },
  });
  await client.outbox.discard(view.state[0].id);
  await elapse();
  expect(summaryOf(view.state)).toEqual(["rum sending"]);
  sent[1].reply({});
  await elapse();
  expect(view.state).toEqual([]);
});

test("the list holds what another tab has stored, and only while that is this user's", async () => {
  const backend = memoryBackend();
  order(start(backend).client, "tea");
  await elapse();
  const { client } = start(backend);
  const view = await mount("Outbox", client, nothing);
  expect(summaryOf(view.state)).toEqual(["tea sending"]);
  const before = view.frames.length;
  client.setScope("bob");
  await elapse();
  expect([view.state, view.frames.slice(before).flat()]).toEqual([[], []]);
  client.setScope("ann");
  await elapse();
  expect(summaryOf(view.state)).toEqual(["tea sending"]);
});

test("an empty list does not render again, and unmounting stops no write", async () => {
  const { client, sent } = start();
  const view = await mount("Outbox", client, nothing);
  await elapse(5000);
  expect(view.frames).toEqual([[]]);
  order(client, "tea");
  await view.unmount();
  sent[0].drop();
  await elapse(5000);
  expect(sent).toHaveLength(2);
});

test("without the plugin, the hook says what is missing", async () => {
  vi.spyOn(console, "error").mockImplementation(() => {});
  await expect(mount("Outbox", setUp().client, nothing)).rejects.toThrow("need outboxPlugin()");
});

test.each([false, true])(
  "a write is queued from storing to answer (strict: %s)",
  async (strict) => {
    const { client, sent } = start();
    const view = await mount("Write", client, (api) => api("orders").POST, { strict });
    expect(view.state.queued).toBe(false);
    const onQueued = vi.fn();
    void view.actions.trigger({ body: { item: "tea" }, onQueued });
    await elapse();
    expect(view.state).toMatchObject({ queued: true, loading: true });
    sent[0].drop();
    await elapse(5000);
    expect(view.state).toMatchObject({ queued: true, loading: true, error: undefined });
    sent[1].reply({ id: 1 });
    await elapse();
    expect(view.state).toMatchObject({ queued: false, loading: false, data: { id: 1 } });
    expect(onQueued).toHaveBeenCalledOnce();
  },
);

test.each(["orders", "unlisted"])(
  "a write to %s that is not stored is never queued",
  async (route) => {
    const backend = memoryBackend();
    const set = async () => {
      throw new Error("full");
    };
    const { client } = start({ ...backend, storage: { ...backend.storage, set } });
    const view = await mount("Write", client, (api) => api(route).POST);
    void view.actions.trigger({ body: { item: "tea" } });
    await elapse();
    expect(view.state.error?.kind).toBe(route === "orders" ? "plugin" : undefined);
    expect(view.frames.filter(({ queued }) => queued)).toEqual([]);
  },
);

test("the list, and outbox from create, follow the provided client", async () => {
  const { client, fork, forkSent } = await startWithFork();
  const { outbox } = adapter.create(client);
  const view = await mount("Outbox", client, nothing, { provided: fork });
  expect(summaryOf(view.state)).toEqual(["rum sending"]);
  expect(summaryOf(await outbox.list())).toEqual(["rum sending"]);

  const { id } = view.state[0];
  for (const [index, action] of ["retry", "discard"].entries()) {
    forkSent[index].reply(json({}, { status: 422 }));
    await elapse();
    expect(await outbox[action](id)).toBe(true);
    await elapse();
  }
  await outbox.drain();
  expect(view.state).toEqual([]);
  await view.unmount();
  expect(summaryOf(await outbox.list())).toEqual(["tea sending"]);
});

test("the hook is no part of create", () => {
  const names = Object.keys(adapter.create(start().client));
  expect(names.filter((name) => /outbox/i.test(name))).toEqual(["outbox"]);
});

// Only React's server can run beside a DOM. The others' tests are in test/plugins/outbox/real and test/rendering.
test.runIf(framework === "react")("a server renders an empty list", async () => {
  const { createElement } = await import("react");
  const { renderToString } = await import("react-dom/server");
  const { client } = await startWithFork();
  const useOutbox = adapter.createUseOutbox(client);
  const Count = () => `${useOutbox().length} waiting`;
  expect(await client.outbox.list()).toHaveLength(1);
  expect(renderToString(createElement(Count))).toBe("0 waiting");
});

test("create accepts a plugin's member that is no group of methods", () => {
  const exposing = { name: "exposing", setup: (host) => ({ methods: { inside: host } }) };
  expect(() => adapter.create(setUp([exposing]).client)).not.toThrow();
});
