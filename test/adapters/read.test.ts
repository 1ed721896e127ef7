import {
  cachePlugin,
  deduplicationPlugin,
  invalidationPlugin,
  retryPlugin,
  throttlePlugin,
} from "headgate/plugins";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { elapse, mount, setUp } from "./harness";

const usual = () => [cachePlugin(), deduplicationPlugin(), invalidationPlugin()];
const orders = (api) => api("orders").GET();
const order = (api, { id }) => api("orders/:id").GET({ params: { id } });
const echo = ({ path }) => ({ path });

beforeEach(() => void vi.useFakeTimers());

describe("loading", () => {
  test("a first load takes two renders", async () => {
    const { client, sent } = setUp(usual());
    const view = await mount("Read", client, orders);
    sent[0].reply(["tea"], { headers: { "x-total": "1" } });
    await elapse();
    expect(view.frames).toMatchObject([
      { data: undefined, loading: true, fetching: true, stale: false, status: undefined },
      { data: ["tea"], loading: false, fetching: false, stale: false, status: 200 },
    ]);
    expect(view.state.headers.get("x-total")).toBe("1");
    expect(view.state.updatedAt).toBe(Date.now());
  });

  test("fresh data is there in the only render", async () => {
    const { client, sent } = setUp([cachePlugin({ staleTime: 1000 })], { answer: echo });
    await client.api("orders").GET();
    const view = await mount("Read", client, orders);
    expect(view.frames).toMatchObject([{ data: { path: "orders" }, fetching: false }]);
    expect(sent).toHaveLength(1);
  });

  test("stale data shows while it is refetched, and stays when that fails", async () => {
    const { client, sent } = setUp(usual());
    client.setData(orders, ["old"]);
    const view = await mount("Read", client, orders);
    sent[0].reply({}, { status: 500 });
    await elapse();
    expect(view.frames).toMatchObject([
      { data: ["old"], stale: true, fetching: true, loading: false },
      { data: ["old"], fetching: false, error: { kind: "http" }, status: 500 },
    ]);
  });

  test("a falsy selector waits, and reports nothing", async () => {
    const { client, sent } = setUp(usual(), { answer: echo });
    const view = await mount("Read", client, (api, props) => props.id && order(api, props));
    expect(view.frames).toMatchObject([{ loading: false, error: undefined }]);
    expect(sent).toEqual([]);
    await view.setProps({ id: 3 });
    expect(view.state.data).toEqual({ path: "orders/3" });
  });

  test("a missing param is an error only once the read is enabled", async () => {
    const { client, sent } = setUp(usual());
    const view = await mount("Read", client, order, {
      props: { enabled: false },
      options: ({ enabled }) => ({ enabled }),
    });
    expect(view.state.error).toBeUndefined();
    await view.setProps({ enabled: true });
    expect(view.state).toMatchObject({ loading: false, error: { kind: "invalid-input" } });
    expect(sent).toEqual([]);
  });

  test("trigger loads a disabled read with the input given", async () => {
    const { client } = setUp(usual(), { answer: echo });
    const view = await mount("Read", client, order, {
      props: { id: 1 },
      options: { enabled: false },
    });
    const result = view.actions.trigger({ params: { id: 5 } });
    await elapse();
    expect(await result).toMatchObject({ ok: true, data: { path: "orders/5" } });
    await view.setProps({ unrelated: true });
    expect(view.state.data).toEqual({ path: "orders/5" });
  });

  test("abort ends the load without an error", async () => {
    const { client, sent } = setUp(usual());
    const view = await mount("Read", client, orders);
    view.actions.abort();
    await elapse();
    expect(sent[0].signal.aborted).toBe(true);
    expect(view.state).toMatchObject({ loading: false, error: undefined });
  });

  test("initialData shows until the response, and is never stored", async () => {
    const { client, sent } = setUp(usual());
    const view = await mount("Read", client, orders, {
      options: () => ({ initialData: ["seed"] }),
    });
    expect(client.peek(orders)).toBeUndefined();
    sent[0].reply(["real"]);
    await elapse();
    expect(view.frames.map(({ data, loading }) => [data, loading])).toEqual([
      [["seed"], false],
      [["real"], false],
    ]);
  });

  test("keepPreviousData bridges a change of key", async () => {
    const { client, sent } = setUp(usual());
    const options = { keepPreviousData: true };
    const view = await mount("Read", client, order, { props: { id: 1 }, options });
    sent[0].reply("one");
    await elapse();
    await view.setProps({ id: 2 });
    sent[1].reply("two");
    await elapse();
    expect(view.frames.slice(1)).toMatchObject([
      { data: "one", isPrevious: false },
      { data: "one", isPrevious: true, loading: false, fetching: true },
      { data: "two", isPrevious: false },
    ]);
  });

  test("a throwing select is this reader's error", async () => {
    const { client } = setUp(usual(), { answer: () => ["tea"] });
    const options = () => ({ select: (data) => data.missing.field });
    const view = await mount("Read", client, orders, { options });
    expect(view.state).toMatchObject({ data: undefined, error: { kind: "plugin" } });
    expect(client.peek(orders)).toEqual(["tea"]);
  });

  test("StrictMode sends one request and aborts none, even with no plugin", async () => {
    const { client, sent } = setUp();
    const view = await mount("Read", client, orders, { strict: true });
    sent[0].reply("tea");
    await elapse();
    expect(sent.map(({ signal }) => signal.aborted)).toEqual([false]);
    expect(view.state.data).toBe("tea");
  });
});

describe("rendering", () => {
  test("an equal refetch does not render a component that reads only data", async () => {
    const { client, sent } = setUp(usual(), { answer: () => [{ id: 1 }] });
    const quiet = await mount("Read", client, orders, { fields: ["data"] });
    const before = quiet.frames.length;
    void client.invalidate("orders");
    await elapse(10);
    expect(sent).toHaveLength(2);
    expect(quiet.frames).toHaveLength(before);
  });

  test("a component renders for the fields that it reads, and no others", async () => {
    const { client, sent } = setUp(usual());
    const spinner = await mount("Read", client, orders, { fields: ["fetching"] });
    const banner = await mount("Read", client, orders, { fields: ["error"] });
    sent[0].reply("tea");
    await elapse();
    client.setData(orders, "coffee");
    await elapse();
    expect(spinner.frames).toEqual([{ fetching: true }, { fetching: false }]);
    expect(banner.frames).toEqual([{ error: undefined }]);
  });

  test("an inline select renders only when its own part changes", async () => {
    const { client } = setUp(usual(), { answer: () => [{ id: 1, item: "tea" }] });
    const options = () => ({ select: (list) => list.map(({ id }) => id) });
    const view = await mount("Read", client, orders, { options, fields: ["data"] });
    client.setData(orders, [{ id: 1, item: "coffee" }]);
    await elapse();
    expect(view.frames).toEqual([{ data: undefined }, { data: [1] }]);
  });

  test("new props with the same key send nothing, and keep data and actions", async () => {
    const { client, sent } = setUp(usual(), { answer: echo });
    const view = await mount("Read", client, order, { props: { id: 1 } });
    const { trigger } = view.actions;
    const { data } = view.state;
    await view.setProps({ id: "1" });
    expect(sent).toHaveLength(1);
    expect(view.state.data).toBe(data);
    expect(view.actions.trigger).toBe(trigger);
  });

  test("1,000 components on one key send one request and render twice each", async () => {
    const { client, sent } = setUp(usual());
    const view = await mount("Read", client, orders, { copies: 1000 });
    sent[0].reply("tea");
    await elapse();
    expect(sent).toHaveLength(1);
    expect(view.frames).toHaveLength(2000);
    expect(view.frames.filter(({ data }) => data === "tea")).toHaveLength(1000);
  });

  test("1,000 components mount one after another, and earlier ones do not render again", async () => {
    const { client, sent } = setUp(usual());
    const views = [];
    while (views.length < 1000) views.push(await mount("Read", client, orders));
    expect(sent).toHaveLength(1);
    expect(views.filter(({ frames }) => frames.length !== 1)).toEqual([]);
  }, 120_000);
});

describe("races", () => {
  test("a write during the first load ends on a list read after it", async () => {
    const { client, sent } = setUp(usual());
    const view = await mount("Read", client, orders);
    void client.api("orders").POST({ body: {} });
    await elapse();
    sent[1].reply({});
    await elapse();
    sent[2].reply(["new"]);
    await elapse();
    sent[0].reply([]);
    await elapse();
    expect(view.state).toMatchObject({ data: ["new"], stale: false, fetching: false });
  });

  test("a late 404 for the last id never shows, and the next frame says loading", async () => {
    const { client, sent } = setUp(usual());
    void client.api("orders/:id").GET({ params: { id: 1 } });
    const view = await mount("Read", client, order, { props: { id: 1 } });
    await view.setProps({ id: 2 });
    sent[0].reply({}, { status: 404 });
    await elapse();
    expect(view.state.loading).toBe(true);
    sent[1].reply("two");
    await elapse();
    expect(view.frames.filter(({ error }) => error)).toEqual([]);
    expect(view.state.data).toBe("two");
  });

  test("no frame shows one key's data or error under another", async () => {
    const { client, sent } = setUp(usual());
    const view = await mount("Read", client, order, { props: { id: 1 } });
    for (const [index, status] of [200, 404].entries()) {
      sent[index].reply("old", { status });
      await elapse();
      const from = view.frames.length;
      await view.setProps({ id: index + 2 });
      expect(view.frames.slice(from)).toMatchObject([
        { loading: true, data: undefined, error: undefined },
      ]);
    }
  });

  test("a shared request ends only when its last reader unmounts", async () => {
    const { client, sent } = setUp(usual());
    const first = await mount("Read", client, orders);
    const second = await mount("Read", client, orders);
    await first.unmount();
    expect(sent[0].signal.aborted).toBe(false);
    await second.unmount();
    expect(sent[0].signal.aborted).toBe(true);
  });

  test("unmounting during a backoff sends nothing more", async () => {
    const { client, sent } = setUp([retryPlugin()]);
    const view = await mount("Read", client, orders);
    sent[0].drop();
    await elapse();
    await view.unmount();
    await elapse(60_000);
    expect(sent).toHaveLength(1);
  });

  test("a component that is gone does not refetch when its tag is invalidated", async () => {
    const { client, sent } = setUp(usual(), { answer: echo });
    await (await mount("Read", client, orders)).unmount();
    await client.invalidate("orders");
    await elapse();
    expect(sent).toHaveLength(1);
  });

  test("after reset, neither old data nor an answer in flight shows", async () => {
    const { client, sent } = setUp(usual());
    client.setData(orders, "Ada's");
    const view = await mount("Read", client, orders, { options: { keepPreviousData: true } });
    const from = view.frames.length;
    client.reset();
    sent[0].reply("Ada's, newer");
    await elapse();
    sent[1].reply("Bo's");
    await elapse();
    expect(view.frames.slice(from).map(({ data }) => data)).toEqual([undefined, "Bo's"]);
  });

  test("a change of scope shows in the very next frame", async () => {
    let user = "ada";
    const { client } = setUp(usual(), { scope: () => user, answer: () => user });
    const view = await mount("Read", client, orders, { fields: ["data"] });
    const from = view.frames.length;
    user = "bo";
    await view.setProps({ user });
    expect(view.frames.slice(from)).toEqual([{ data: undefined }, { data: "bo" }]);
  });

  test('invalidate("*") with nothing mounted makes the next mount refetch', async () => {
    const { client, sent } = setUp([cachePlugin({ staleTime: Infinity }), invalidationPlugin()]);
    client.setData(orders, "old");
    await client.invalidate("*");
    const view = await mount("Read", client, orders);
    expect(view.state).toMatchObject({ data: "old", stale: true });
    expect(sent).toHaveLength(1);
  });

  test("a write inside the throttle window causes one refetch when it ends", async () => {
    const { client, sent } = setUp([...usual(), throttlePlugin()], { answer: (_, index) => index });
    const view = await mount("Read", client, orders, { options: { throttle: 1000 } });
    await client.api("orders").POST({ body: {} });
    await elapse(900);
    expect(sent).toHaveLength(2);
    await elapse(5000);
    expect(sent.map(({ method }) => method)).toEqual(["GET", "POST", "GET"]);
    expect(view.state).toMatchObject({ data: 2, stale: false });
  });

  test("two readers of one key each get their own select", async () => {
    const { client, sent } = setUp(usual());
    const count = await mount("Read", client, orders, {
      options: { select: (list) => list.length },
    });
    const first = await mount("Read", client, orders, { options: { select: (list) => list[0] } });
    sent[0].reply(["tea", "coffee"]);
    await elapse();
    expect([count.state.data, first.state.data, sent.length]).toEqual([2, "tea", 1]);
  });
});
