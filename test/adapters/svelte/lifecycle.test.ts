import { create } from "headgate/svelte";
import { mount, unmount } from "svelte";
import { beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { elapse, reactive, setUp } from "../harness";
import Bound from "./Bound.svelte";
import { derive } from "./modules.svelte";
import Page from "./Page.svelte";
import WithoutRunes from "./WithoutRunes.svelte";

const echo = ({ path }) => path;

beforeEach(() => {
  vi.useFakeTimers();
  // happy-dom has no animations.
  Element.prototype.animate = (_, { duration }) => {
    const timer = setTimeout(() => animation.onfinish?.(), duration);
    const animation = { cancel: () => clearTimeout(timer), currentTime: 0 };
    return animation;
  };
});

async function mountComponent(component, options) {
  const target = document.createElement("div");
  const app = mount(component, { target, ...options });
  onTestFinished(() => unmount(app));
  await elapse();
  return target;
}

async function mountPage(useOrder, duration = 0) {
  const page = reactive({ order: { id: 1 } });
  return { page, target: await mountComponent(Page, { props: { page, useOrder, duration } }) };
}

describe.each([0, 300])("a component that leaves in %i ms as its prop goes", (duration) => {
  test.each([
    ["loads nothing", (order) => [(api) => api(`orders/${order()?.id}`).GET()]],
    ["does not run its selector", (order) => [(api) => api(`orders/${order().id}`).GET()]],
    [
      "does not run its options function",
      (order) => [(api) => api("orders/1").GET(), () => ({ enabled: order().id > 0 })],
    ],
  ])("%s", async (_, argumentsFor) => {
    const onError = vi.fn();
    const { client, sent } = setUp([], { answer: echo, onError });
    const { useRead } = create(client);
    const { page, target } = await mountPage((order) => useRead(...argumentsFor(order)), duration);
    page.order = undefined;
    await elapse(1000);
    expect([target.textContent, sent.map(echo), onError.mock.calls, page.reset]).toEqual([
      "",
      ["orders/1"],
      [],
      undefined,
    ]);
  });
});

test("a component that returns during its outro follows its props again", async () => {
  const { client, sent } = setUp([], { answer: echo });
  const { page, target } = await mountPage(
    (order) => create(client).useRead((api) => api(`orders/${order()?.id}`).GET()),
    300,
  );
  page.order = undefined;
  await elapse(100);
  page.order = { id: 2 };
  await elapse(1000);
  expect([target.textContent, sent.map(echo)]).toEqual(["orders/2", ["orders/1", "orders/2"]]);
});

test("a module's read recovers from options that threw for its first reader", async () => {
  const { client } = setUp([], { answer: echo });
  const session = reactive({ user: undefined });
  const read = create(client).useRead(
    (api) => api("me").GET(),
    () => ({ enabled: session.user.isKnown }),
  );
  const { page, target } = await mountPage(() => read);
  session.user = { isKnown: true };
  page.reset();
  await elapse();
  expect(target.textContent).toBe("me");
});

describe("state that the script sets after the hook", () => {
  test.each([
    ["a selector that throws until then", (get) => [(api) => api(`orders/${get().id}`).GET()]],
    [
      "a selector that gives the same call until then",
      (get) => [(api) => api(`orders/${get()?.id ?? 1}`).GET()],
    ],
    [
      "an options function that throws until then",
      (get) => [(api) => api("orders/:id").GET(), () => ({ params: { id: get().id } })],
    ],
  ])("is followed by %s", async (_, argumentsFor) => {
    const onError = vi.fn();
    const { client, sent } = setUp([], { answer: echo, onError });
    let order;
    const { target } = await mountPage(() => {
      const read = create(client).useRead(...argumentsFor(() => order));
      order = reactive({ id: 1 });
      return read;
    });
    for (const id of [2, 3]) {
      order.id = id;
      await elapse();
      expect(target.textContent).toBe(`orders/${id}`);
    }
    expect(sent.map(echo)).toEqual(["orders/1", "orders/2", "orders/3"]);
    expect(onError).not.toHaveBeenCalled();
  });
});

test("a read whose component failed before its mount follows its input for other readers", async () => {
  const { client } = setUp([], { answer: echo });
  const order = reactive({ id: 1 });
  let read;
  await mountPage(() => {
    read = create(client).useRead((api) => api(`orders/${order.id}`).GET());
    throw new Error("failed");
  });
  const { target } = await mountPage(() => read);
  order.id = 2;
  await elapse();
  expect(target.textContent).toBe("orders/2");
});

test("a hook does not evaluate a derived value before the script has set its inputs", async () => {
  const { client } = setUp([], { answer: echo });
  const { target } = await mountPage(() => {
    const model = {};
    const id = derive(() => model.order?.id);
    const read = create(client).useRead((api) => id() && api(`orders/${id()}`).GET());
    model.order = reactive({ id: 1 });
    return read;
  });
  expect(target.textContent).toBe("orders/1");
});

test("a read that got a 401 loads again after a login", async () => {
  const session = reactive({ token: undefined });
  const { client, sent } = setUp([], { headers: () => ({ authorization: session.token }) });
  const { target } = await mountPage(() => create(client).useRead((api) => api("me").GET()));
  sent[0].reply(new Response(null, { status: 401 }));
  await elapse();
  session.token = "ann";
  await elapse();
  sent[1].reply("Ann");
  await elapse();
  expect(target.textContent).toBe("Ann");
});

test("a read that waits for a bound element loads at the mount, and follows its input", async () => {
  const { client, sent } = setUp([], { answer: echo });
  const order = reactive({ id: 1 });
  const useOrder = (element) =>
    create(client).useRead((api) => element() && api(`orders/${order.id}`).GET());
  const target = await mountComponent(Bound, { props: { useOrder } });
  order.id = 2;
  await elapse();
  expect([target.textContent, sent.map(echo)]).toEqual(["orders/2", ["orders/1", "orders/2"]]);
});

test("markup without runes never sees new state beside the old result of select", async () => {
  const { client } = setUp([], { answer: echo });
  const order = reactive({ id: 1 });
  const useOrder = () =>
    create(client).useRead((api) => api("orders").GET(), { select: () => order.id });
  const frames = new Set();
  const draw = (data) => void frames.add(`${order.id}: ${data}`);
  await mountComponent(WithoutRunes, { context: new Map([["page", { useOrder, draw }]]) });
  order.id = 2;
  await elapse();
  expect([...frames]).toEqual(["1: undefined", "1: 1", "2: 2"]);
});

test("a selector that is the first to read another read sets off no warning", async () => {
  const warn = vi.spyOn(console, "warn");
  onTestFinished(() => warn.mockRestore());
  const { useRead } = create(setUp([], { answer: echo }).client);
  const { target } = await mountPage(() => {
    const user = useRead((api) => api("ann").GET());
    return useRead((api) => user.data && api(`${user.data}/orders`).GET());
  });
  expect([target.textContent, warn.mock.calls]).toEqual(["ann/orders", []]);
});
