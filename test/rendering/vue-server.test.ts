import { dehydrate } from "headgate";
import { cachePlugin, invalidationPlugin, pollingPlugin } from "headgate/plugins";
import { create } from "headgate/vue";
import { afterEach, expect, test, vi } from "vitest";
import { createSSRApp, h, onServerPrefetch } from "vue";
import { renderToString } from "vue/server-renderer";
import { elapse, json, setUp } from "../support/api";

const orders = (api) => api("orders").GET();

afterEach(() => void (vi.useRealTimers(), vi.restoreAllMocks()));

function start() {
  const { client, sent } = setUp([cachePlugin(), invalidationPlugin(), pollingPlugin()], {
    answer: ({ path, headers }) =>
      path === "missing" ? json({}, { status: 404 }) : `${headers.get("cookie")} ${path}`,
  });
  client.setData(orders, "someone's");
  const hooks = create(client);
  const forkFor = (cookie) => client.fork({ addHeaders: { cookie } });
  function render(setup, fork = undefined) {
    const app = createSSRApp({ setup });
    if (fork) hooks.provideClient(fork, app);
    return renderToString(app);
  }
  return { ...hooks, sent, forkFor, render };
}

const textOf = ({ data, error, loading }) =>
  loading.value ? "loading" : (error.value?.kind ?? data.value);

test("each visitor's reads load through their own fork, once", async () => {
  const { useRead, render, forkFor, sent, invalidate } = start();
  const Child = {
    setup: () =>
      (
        (read) => () =>
          textOf(read)
      )(useRead(orders)),
  };
  function setup() {
    const read = useRead(orders);
    return () => h("p", [textOf(read), ", ", h(Child)]);
  }
  const forks = ["ann", "bob"].map(forkFor);
  expect(await Promise.all(forks.map((fork) => render(setup, fork)))).toEqual([
    "<p>ann orders, ann orders</p>",
    "<p>bob orders, bob orders</p>",
  ]);
  expect(sent).toHaveLength(2);
  expect(dehydrate(forks[0])).toContain("ann orders");
  expect(() => invalidate("orders")).toThrow(/useClient\(\)\.invalidate/);
});

test("a read that needs an earlier one's data loads after it", async () => {
  const { useRead, render, forkFor } = start();
  function setup() {
    const me = useRead((api) => api("me").GET());
    const own = useRead((api) => me.data.value && api(me.data.value.slice(0, 3)).GET());
    return () => textOf(own);
  }
  expect(await render(setup, forkFor("ann"))).toBe("ann ann");
});

test("a failure shows if it is awaited, and otherwise as the browser will start", async () => {
  const { useRead, render, forkFor, sent } = start();
  const missing = (api) => api("missing").GET();
  const showing = (read) => () => textOf(read);
  function inPrefetch() {
    const read = useRead(missing);
    onServerPrefetch(async () => void (await read));
    return showing(read);
  }
  expect(await render(async () => showing(await useRead(missing)), forkFor("ann"))).toBe("http");
  expect(await render(inPrefetch, forkFor("ann"))).toBe("http");
  expect(await render(() => showing(useRead(missing)), forkFor("ann"))).toBe("loading");
  expect(sent).toHaveLength(3);
});

test("onServerPrefetch can trigger a disabled read", async () => {
  const { useRead, render, forkFor } = start();
  function setup() {
    const read = useRead(orders, { enabled: false });
    expect(read.data.value).toBeUndefined();
    onServerPrefetch(() => read.trigger());
    return () => textOf(read);
  }
  expect(await render(setup, forkFor("ann"))).toBe("ann orders");
});

test("nothing polls or connects, even if the fork is never disposed of", async () => {
  vi.useFakeTimers();
  const { useRead, useSSE, render, forkFor, sent } = start();
  async function setup() {
    const events = useSSE((api) => api("events").GET());
    const read = await useRead(orders, { pollingInterval: 1000 });
    return () => `${textOf(read)}, ${textOf(events)}`;
  }
  const html = render(setup, forkFor("ann"));
  await elapse(10_000);
  expect([await html, sent.length]).toEqual(["ann orders, loading", 1]);
});

test("without a fork it shows nothing of the shared store, and await says what to do", async () => {
  const { useRead, render, sent } = start();
  let read;
  expect(await render(() => ((read = useRead(orders)), () => textOf(read)))).toBe("loading");
  await expect(async () => await read).rejects.toThrow(/needs a fork.*provideClient/);
  expect([useRead(orders).data.value, sent]).toEqual([undefined, []]);
});
