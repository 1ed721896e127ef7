import { beforeEach, expect, test, vi } from "vitest";
import { createSources } from "../support/sources";
import { elapse, mount, setUp } from "./harness";

beforeEach(() => void vi.useFakeTimers());

test.each([false, true])("it connects once, sends, and leaves (strict: %s)", async (strict) => {
  const { sources, feed } = createSources();
  const view = await mount("Subscription", setUp().client, feed, { strict, copies: 3 });
  await elapse();
  expect(view.frames[0]).toMatchObject({ loading: true, isConnected: false });
  sources[0].push("a", "b");
  await elapse(50);
  expect(view.state).toMatchObject({ data: "b", loading: false, isConnected: true });
  expect([view.actions.send("hi"), sources[0].sent]).toEqual([true, ["hi"]]);
  await view.unmount();
  await elapse();
  expect(sources.map(({ returns }) => returns)).toEqual([1]);
});

test("new callbacks keep the connection, and a new key starts with no data", async () => {
  const { sources, open } = createSources();
  const seen = [];
  const view = await mount(
    "Subscription",
    setUp().client,
    (api, { room }) => room && api.stream(["rooms", room], (input) => open(input)),
    {
      props: { room: 0, label: "first" },
      options: ({ label }) => ({
        reduce: (last = [], message) => [...last, message],
        onMessage: () => seen.push(label),
        onReconnect: () => seen.push(`${label} again`),
      }),
    },
  );
  expect([view.state.loading, sources]).toEqual([false, []]);
  await view.setProps({ room: 1 });
  await view.setProps({ label: "second" });
  await elapse();
  sources[0].push("a");
  sources[0].fail();
  await elapse(1000);
  expect([view.state.data, seen, sources.length]).toEqual([["a"], ["second", "second again"], 2]);

  const before = view.frames.length;
  await view.setProps({ room: 2 });
  await elapse();
  expect(view.frames.slice(before).filter(({ data }) => data)).toEqual([]);
  expect(sources.map(({ signal }) => signal.aborted)).toEqual([true, true, false]);
});

test("no frame shows the last user's message", async () => {
  const { client } = setUp([], { scope: "ann" });
  const { sources, feed } = createSources();
  const view = await mount("Subscription", client, feed);
  await elapse();
  sources[0].push("ann's");
  await elapse(50);
  const before = view.frames.length;
  client.setScope("bob");
  await elapse(50);
  expect(view.frames.slice(before).filter(({ data }) => data)).toEqual([]);
  expect(view.state).toMatchObject({ data: undefined, isConnected: true });
  expect(sources.map(({ returns }) => returns)).toEqual([1, 0]);
});
