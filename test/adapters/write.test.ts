import { retryPlugin } from "headgate/plugins";
import { beforeEach, expect, test, vi } from "vitest";
import { elapse, mount, setUp } from "./harness";

const create = (api) => api("orders").POST;

beforeEach(() => void vi.useFakeTimers());

test.each([false, true])(
  "a write goes from idle to loading to done (strict: %s)",
  async (strict) => {
    const { client, sent } = setUp();
    const view = await mount("Write", client, create, { strict });
    expect(view.state).toMatchObject({ loading: false, input: undefined });
    expect(sent).toEqual([]);
    const result = view.actions.trigger({ body: { item: "tea" } });
    await elapse();
    expect(view.state).toMatchObject({ loading: true, input: { body: { item: "tea" } } });
    sent[0].reply({ id: 1 });
    await elapse();
    expect(await result).toMatchObject({ ok: true, data: { id: 1 } });
    expect(view.state).toMatchObject({ loading: false, data: { id: 1 } });
    expect(sent).toHaveLength(1);
  },
);

test("a failure resolves, shows, and goes away on reset", async () => {
  const { client } = setUp([], { answer: () => new Response("no", { status: 422 }) });
  const onError = vi.fn();
  const view = await mount("Write", client, create, { options: { onError } });
  const result = view.actions.trigger({ body: 1 });
  await elapse();
  expect(await result).toMatchObject({ ok: false, status: 422 });
  expect(onError).toHaveBeenCalledExactlyOnceWith(view.state.error, { body: 1 });
  view.actions.reset();
  await elapse();
  expect(view.state).toMatchObject({ error: undefined, input: undefined });
});

test("two triggers in one tick keep their own options, and loading lasts for both", async () => {
  const { client, sent } = setUp();
  const view = await mount("Write", client, create);
  void view.actions.trigger({ headers: { "x-try": "a" } });
  void view.actions.trigger({ headers: { "x-try": "b" } });
  await elapse();
  expect(sent.map(({ headers }) => headers.get("x-try"))).toEqual(["a", "b"]);
  sent[1].reply("b");
  await elapse();
  expect(view.state.loading).toBe(true);
  sent[0].reply("a");
  await elapse();
  expect(view.state).toMatchObject({ loading: false, data: "b" });
});

test("the endpoint and the callbacks are those of the latest props", async () => {
  const { client, sent } = setUp();
  const heard: string[] = [];
  const view = await mount("Write", client, (api, { route }) => api(route).POST(), {
    props: { route: "a", label: "first" },
    options: ({ label }) => ({ onSuccess: () => heard.push(label) }),
  });
  const { trigger } = view.actions;
  await view.setProps({ route: "b" });
  void trigger();
  await view.setProps({ label: "last" });
  sent[0].reply({});
  await elapse();
  expect([sent[0].path, heard]).toEqual(["b", ["last"]]);
});

test("unmounting never cancels a write, and its callbacks still run", async () => {
  const { client, sent } = setUp();
  const onSettled = vi.fn();
  const view = await mount("Write", client, create, { options: { onSettled } });
  const result = view.actions.trigger();
  await view.unmount();
  sent[0].reply("done");
  await elapse();
  expect(await result).toMatchObject({ ok: true, data: "done" });
  expect(onSettled).toHaveBeenCalledOnce();
});

test("abort ends a running write", async () => {
  const { client } = setUp();
  const view = await mount("Write", client, create);
  void view.actions.trigger();
  await elapse();
  view.actions.abort();
  await elapse();
  expect(view.state).toMatchObject({ loading: false, error: { kind: "aborted" } });
});

test("a write in backoff at a reset is never sent again, and leaves no trace", async () => {
  const { client, sent } = setUp([retryPlugin()]);
  const view = await mount("Write", client, (api) => api("orders/1").PUT);
  const result = view.actions.trigger({ body: "Ada's" });
  await elapse();
  sent[0].drop();
  await elapse();
  client.reset();
  await elapse(60_000);
  expect(await result).toMatchObject({ error: { kind: "aborted" } });
  expect(sent).toHaveLength(1);
  expect(view.state).toMatchObject({ loading: false, input: undefined, error: undefined });
});

test("a component that only triggers never renders again", async () => {
  const { client, sent } = setUp([], { answer: () => "done" });
  const view = await mount("Write", client, create, { fields: [] });
  void view.actions.trigger();
  await elapse();
  expect([sent.length, view.frames.length]).toEqual([1, 1]);
});
