import { dehydrate, hydrate } from "headgate";
import { cachePlugin, pollingPlugin } from "headgate/plugins";
import { create } from "headgate/vue";
import { beforeEach, describe, expect, test, vi } from "vitest";
import {
  createSSRApp,
  effectScope,
  h,
  KeepAlive,
  onMounted,
  ref,
  Suspense,
  watchEffect,
  withAsyncContext,
} from "vue";
import { createNetwork, elapse, json, setUp } from "../harness";
import { mountApp } from "../harness/vue";

const orders = (api) => api("orders").GET();
const echo = ({ path }) => path;

beforeEach(() => void vi.useFakeTimers());

test("an effect scope outside any component follows refs, and ends its read", async () => {
  const { client, sent } = setUp();
  const [id, enabled] = [ref(1), ref(false)];
  const scope = effectScope();
  const { data, loading } = scope.run(() =>
    create(client).useRead((api) => api(`orders/${id.value}`).GET(), { enabled }),
  );
  enabled.value = true;
  await elapse();
  sent[0].reply("one");
  await elapse();
  id.value = 2;
  expect([data.value, loading.value]).toEqual([undefined, true]);
  await elapse();
  scope.stop();
  id.value = 3;
  await elapse();
  expect(sent.map(({ path, signal }) => [path, signal.aborted])).toEqual([
    ["orders/1", false],
    ["orders/2", true],
  ]);
});

test("an effect that triggers a write does not track its selector", async () => {
  const { client, sent } = setUp([], { answer: echo });
  const id = ref(1);
  mountApp({
    setup() {
      const { trigger } = create(client).useWrite((api) => api(`seen/${id.value}`).POST);
      watchEffect(() => void trigger());
      return () => null;
    },
  });
  await elapse();
  id.value = 2;
  await elapse();
  expect(sent.map(echo)).toEqual(["seen/1"]);
});

test("a component reads through the client that it has provided itself", async () => {
  const { client, sent } = setUp();
  const fork = client.fork({ fetch: createNetwork(() => "forked").fetch });
  const { provideClient, useRead } = create(client);
  const { element } = mountApp({
    setup() {
      provideClient(fork);
      const { data } = useRead(orders);
      return () => data.value;
    },
  });
  await elapse();
  expect([element.textContent, sent]).toEqual(["forked", []]);
  expect(() => provideClient(fork)).toThrow(/second argument of provideClient must be the app/);
});

test("a store that is first used after its component has mounted loads", async () => {
  const { client } = setUp([], { answer: echo });
  const scope = effectScope(true);
  let read;
  mountApp({
    setup() {
      onMounted(() => void (read = scope.run(() => create(client).useRead(orders))));
      return () => h("p");
    },
  });
  await elapse();
  expect(read.data.value).toBe("orders");
  scope.stop();
});

describe("in KeepAlive", () => {
  function mountKept(use) {
    const isShown = ref(true);
    const Page = {
      setup() {
        const { data } = use();
        return () => h("p", data.value ?? "nothing");
      },
    };
    const { element } = mountApp(() => h(KeepAlive, () => (isShown.value ? h(Page) : null)));
    const show = (value) => ((isShown.value = value), elapse());
    return { element, show };
  }

  test("a hidden read neither polls nor follows its input, and catches up", async () => {
    const { client, sent } = setUp([pollingPlugin()], { answer: echo });
    const id = ref(1);
    const { element, show } = mountKept(() =>
      create(client).useRead((api) => api(`orders/${id.value}`).GET(), { pollingInterval: 1000 }),
    );
    await elapse();
    await show(false);
    id.value = 2;
    await elapse(5000);
    expect(sent).toHaveLength(1);
    await show(true);
    expect(element.textContent).toBe("orders/2");
    await elapse(1000);
    expect(sent).toHaveLength(3);
  });

  test("a page does not load for the route that replaces it", async () => {
    const { client, sent } = setUp([], { answer: echo });
    const id = ref(1);
    const { show } = mountKept(() =>
      create(client).useRead((api) => api(`orders/${id.value}`).GET()),
    );
    await elapse();
    id.value = undefined;
    await show(false);
    expect(sent.map(echo)).toEqual(["orders/1"]);
  });

  test("a child that is mounted in a hidden page waits for its return", async () => {
    const { client, sent } = setUp([pollingPlugin()], { answer: echo });
    const [isShown, hasChild] = [ref(true), ref(false)];
    const Child = {
      setup() {
        const { data } = create(client).useRead(orders, { pollingInterval: 1000 });
        return () => data.value;
      },
    };
    const Page = { render: () => h("p", [hasChild.value && h(Child)]) };
    const { element } = mountApp(() => h(KeepAlive, () => (isShown.value ? h(Page) : null)));
    isShown.value = false;
    await elapse();
    hasChild.value = true;
    await elapse(5000);
    expect(sent).toEqual([]);
    isShown.value = true;
    await elapse();
    expect(element.textContent).toBe("orders");
  });

  test("awaiting a hidden read loads it, but does not leave it polling", async () => {
    const { client, sent } = setUp([pollingPlugin()], { answer: echo });
    const id = ref(1);
    let read;
    const selector = (api) => api(`orders/${id.value}`).GET();
    const { show } = mountKept(
      () => (read = create(client).useRead(selector, { pollingInterval: 1000 })),
    );
    await elapse();
    await show(false);
    id.value = 2;
    const loaded = read.then(({ data }) => data.value);
    await elapse();
    await elapse(5000);
    expect([await loaded, sent.length]).toEqual(["orders/2", 2]);
  });

  test("a page that returns shows nothing of the last user", async () => {
    const { client, sent } = setUp([cachePlugin()], { scope: "ann" });
    const { element, show } = mountKept(() => create(client).useRead(orders));
    await elapse();
    sent[0].reply("ann's");
    await elapse();
    await show(false);
    client.setScope("bob");
    await show(true);
    expect(element.textContent).toBe("nothing");
  });

  test("a write ends while its page is hidden", async () => {
    const { client, sent } = setUp();
    const onSuccess = vi.fn();
    const { element, show } = mountKept(() => {
      const write = create(client).useWrite((api) => api("orders").POST, { onSuccess });
      void write.trigger();
      return write;
    });
    await elapse();
    await show(false);
    sent[0].reply("saved");
    await elapse();
    await show(true);
    expect([element.textContent, onSuccess.mock.calls.length]).toEqual(["saved", 1]);
  });

  test("a store that the page made goes on", async () => {
    const { client, sent } = setUp([pollingPlugin()], { answer: echo });
    const scope = effectScope(true);
    const { show } = mountKept(() =>
      scope.run(() => create(client).useRead(orders, { pollingInterval: 1000 })),
    );
    await show(false);
    await elapse(1000);
    scope.stop();
    expect(sent).toHaveLength(2);
  });
});

describe("await under Suspense", () => {
  function mountSuspended(use) {
    const Page = {
      async setup() {
        const { data, error } = await use();
        return () => h("p", `${error.value?.kind ?? data.value}`);
      },
    };
    return mountApp(() => h(Suspense, null, { default: h(Page), fallback: h("p", "waiting") }));
  }

  // Vue says once that Suspense is experimental.
  beforeEach(() => void vi.spyOn(console, "info").mockImplementation(() => {}));

  test.each([
    ["tea", "tea"],
    [json({}, { status: 404 }), "http"],
  ])("waits for one request, and stays current (%#)", async (answer, text) => {
    const { client, sent } = setUp();
    const { element } = mountSuspended(() => create(client).useRead(orders));
    await elapse();
    expect(element.textContent).toBe("waiting");
    sent[0].reply(answer);
    await elapse();
    expect([element.textContent, sent.length]).toEqual([text, 1]);
    client.setData(orders, "cocoa");
    await elapse();
    expect(element.textContent).toBe("cocoa");
  });

  test("does not wait for the refetch of stale data, or for a disabled read", async () => {
    const { client } = setUp([cachePlugin()]);
    client.setData(orders, "stale");
    const { useRead } = create(client);
    const pages = [orders, () => false].map((selector) => mountSuspended(() => useRead(selector)));
    await elapse();
    expect(pages.map(({ element }) => element.textContent)).toEqual(["stale", "undefined"]);
  });

  test("works for pages and for a list of reads", async () => {
    const { client } = setUp([], { answer: ({ path }) => [path] });
    const { usePages, useReads } = create(client);
    const scope = effectScope();
    const both = scope.run(() =>
      Promise.all([usePages(orders, { next: () => false }), useReads((api) => [api("a").GET()])]),
    );
    await elapse();
    const [pages, reads] = await both;
    expect([pages.data.value, reads.value[0].data]).toEqual([["orders"], ["a"]]);
    scope.stop();
  });

  test("starts no later read once the page is left", async () => {
    const { client, sent } = setUp();
    const { useRead } = create(client);
    const { app } = mountSuspended(async () => {
      // As `<script setup>` compiles an `await`.
      const [first, restore] = withAsyncContext(() => useRead(orders));
      await first;
      restore();
      return useRead((api) => api("later").GET());
    });
    await elapse();
    app.unmount();
    await elapse();
    expect(sent.map(echo)).toEqual(["orders"]);
  });

  test("ends, and aborts its request, when the page is left", async () => {
    const { client, sent } = setUp();
    const settled = vi.fn();
    const { app } = mountSuspended(() =>
      create(client)
        .useRead(orders)
        .then((read) => (settled(), read)),
    );
    await elapse();
    app.unmount();
    await elapse();
    expect([sent[0].signal.aborted, settled.mock.calls.length]).toEqual([true, 1]);
  });
});

test("hydration shows what the server did, and only then what the browser has", async () => {
  const { client, sent } = setUp([cachePlugin({ staleTime: Infinity })]);
  const fork = client.fork();
  fork.setData(orders, "rendered");
  hydrate(client, dehydrate(fork));
  client.setData((api) => api("local").GET(), "local");
  const { useRead } = create(client);
  const element = document.createElement("div");
  element.innerHTML = "<p>rendered undefined</p>";
  const app = createSSRApp({
    setup() {
      const [first, second] = [useRead(orders), useRead((api) => api("local").GET())];
      return () => h("p", `${first.data.value} ${second.data.value}`);
    },
  });
  app.mount(element);
  await elapse();
  expect([element.textContent, sent]).toEqual(["rendered local", []]);
  app.unmount();
});

test("options that throw after a change reach Vue's error handling", async () => {
  const { client } = setUp([], { answer: echo });
  const isBroken = ref(false);
  const errors = [];
  const Reader = {
    setup() {
      create(client).useRead(orders, () => {
        if (isBroken.value) throw new Error("broken");
        return {};
      });
      return () => null;
    },
  };
  mountApp({
    errorCaptured(error) {
      errors.push(error.message);
      return false;
    },
    render: () => h(Reader),
  });
  await elapse();
  isBroken.value = true;
  await elapse();
  expect(errors).toEqual(["broken"]);
});
