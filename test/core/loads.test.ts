import { Headgate, observePages } from "headgate";
import { invalidationPlugin } from "headgate/plugins";
import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { elapse, json, setUp } from "../support/api";
import { get, mount } from "../support/observe";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
});

it("a read shows a failure that arrives while a later trigger runs", async () => {
  const { client, sent } = setUp();
  const reader = mount(client, "a");
  void reader.trigger();
  sent[0].reply({}, { status: 500 });
  await elapse();
  expect(reader.state).toMatchObject({ error: { status: 500 }, fetching: true });
});

it("a list shows its failure again when the retry is aborted", async () => {
  const { client, sent } = setUp();
  const list = observePages(client, get("a"), { next: () => false });
  list.subscribe(() => {});
  sent[0].drop();
  await elapse();
  void list.trigger();
  expect(list.getSnapshot().error).toBeUndefined();
  list.abort();
  expect(list.getSnapshot().error?.kind).toBe("network");
});

it("a listener that aborts keeps a waiting refetch from being sent", async () => {
  const { client, sent } = setUp([invalidationPlugin()]);
  const reader = mount(client, "a");
  for (let count = 0; count < 2; count++) {
    void client.invalidate("a");
    await elapse();
  }
  reader.subscribe(reader.abort);
  sent[0].reply(1);
  await elapse();
  expect(sent).toHaveLength(2);
});

it("a list follows an invalidation between leaving and coming straight back", async () => {
  const { client, sent } = setUp([invalidationPlugin()], { answer: () => [] });
  const list = observePages(client, get("a"), { next: () => false });
  const leave = list.subscribe(() => {});
  await elapse();
  leave();
  void client.invalidate("a");
  list.subscribe(() => {});
  await elapse();
  expect(sent).toHaveLength(2);
});

it("a transport needs no global fetch", async () => {
  vi.stubGlobal("fetch", undefined);
  delete globalThis.fetch;
  const { api } = new Headgate("/api", { transport: async () => json(1) });
  expect((await api("a").GET()).data).toBe(1);
});
