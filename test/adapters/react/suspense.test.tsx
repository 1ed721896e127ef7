import { render } from "@testing-library/react";
import { success } from "headgate";
import {
  cachePlugin,
  httpCachePlugin,
  invalidationPlugin,
  recommendedPlugins,
} from "headgate/plugins";
import { create } from "headgate/react";
import { Component, Fragment, StrictMode, Suspense, startTransition, useState } from "react";
import { createRoot } from "react-dom/client";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { elapse, json, setUp, until } from "../harness";

const order = (id) => (api) => api("orders/:id").GET({ params: { id } });

class Boundary extends Component {
  state = { error: undefined };
  static getDerivedStateFromError = (error) => ({ error });
  render() {
    const { error } = this.state;
    const retry = () => this.setState({ error: undefined });
    return error ? <button onClick={retry}>{error.kind}</button> : this.props.children;
  }
}

function start(options = {}, plugins = [cachePlugin(), invalidationPlugin()]) {
  const network = setUp(plugins, options);
  const { useSuspenseRead } = create(network.client);
  const Order = ({ id = 1, ...own }) => String(useSuspenseRead(order(id), own).data);
  return { ...network, useSuspenseRead, Order };
}

/** Renders without `act`, so that React schedules retries as it does in an app. */
function show(children, Mode = Fragment) {
  const container = document.body.appendChild(document.createElement("div"));
  const root = createRoot(container);
  root.render(
    <Mode>
      <Boundary>
        <Suspense fallback="waiting">{children}</Suspense>
      </Boundary>
    </Mode>,
  );
  onTestFinished(() => (root.unmount(), container.remove()));
  return {
    container,
    shows: (text) => until(() => expect(container.innerText).toBe(text)),
  };
}

const silenceErrors = () => vi.spyOn(console, "error").mockImplementation(() => {});

describe.each([
  ["plain", Fragment],
  ["StrictMode", StrictMode],
])("%s", (_, Mode) => {
  test("readers suspend on one request, and do not refetch on mount with no plugin", async () => {
    const { Order, sent } = start({}, []);
    const { shows } = show(
      <>
        <Order />
        <Order />
      </>,
      Mode,
    );
    await shows("waiting");
    sent[0].reply("tea");
    await shows("teatea");
    await elapse();
    expect(sent).toHaveLength(1);
  });

  test("a failure reaches the boundary after one request, and each reset tries again", async () => {
    silenceErrors();
    const answer = (_, index) => (index < 2 ? new Response(null, { status: 500 }) : "tea");
    const { Order, sent } = start({ answer });
    const { shows, container } = show(<Order />, Mode);
    for (const count of [1, 2]) {
      await until(() => expect([container.textContent, sent.length]).toEqual(["http", count]));
      container.querySelector("button").click();
    }
    await shows("tea");
    expect(sent).toHaveLength(3);
  });

  test("a transition keeps the old screen until the new key has loaded", async () => {
    const { Order, sent } = start();
    let setId;
    function Page() {
      const [id, set] = useState(1);
      setId = set;
      return <Order id={id} />;
    }
    const { shows } = show(<Page />, Mode);
    await until(() => sent[0].reply("one"));
    await shows("one");
    startTransition(() => setId(2));
    await until(() => expect(sent).toHaveLength(2));
    await shows("one");
    sent[1].reply("two");
    await shows("two");
    await elapse();
    expect(sent).toHaveLength(2);
  });
});

test("a reset without a click tries again once the failure has been shown", async () => {
  silenceErrors();
  const { Order, sent } = start();
  const boundary = { current: null };
  const { shows } = show(
    <Boundary ref={boundary}>
      <Suspense>
        <Order />
      </Suspense>
    </Boundary>,
  );
  await until(() => sent[0].drop());
  await shows("network");
  await new Promise((resolve) => setTimeout(resolve, 150));
  expect(sent).toHaveLength(1);
  boundary.current.setState({ error: undefined });
  await until(() => sent[1].reply("tea"));
  await shows("tea");
});

test("a refetch never suspends, and its failure leaves the data", async () => {
  const { useSuspenseRead, client, sent } = start();
  client.setData(order(1), "old");
  function Order() {
    const { data, error, fetching } = useSuspenseRead(order(1));
    return `${data} ${fetching} ${error?.kind}`;
  }
  const { shows } = show(<Order />);
  await shows("old true undefined");
  await until(() => sent[0].drop());
  await shows("old false network");
});

test("an invalidation during the suspended load ends on data read after it", async () => {
  const { Order, client, sent } = start();
  const { shows } = show(<Order />);
  await until(() => expect(sent).toHaveLength(1));
  await client.invalidate("orders/*");
  sent[0].reply("before");
  await until(() => sent[1].reply("after"));
  await shows("after");
});

test("after reset() it suspends again, and shows nothing of the last user", async () => {
  const { Order, client, sent } = start();
  const { shows, container } = show(<Order />);
  await until(() => sent[0].reply("Ada's"));
  await shows("Ada's");
  client.reset();
  await shows("waiting");
  for (const exchange of sent.slice(1)) exchange.reply("Bo's");
  await shows("Bo's");
  expect(container.textContent).toBe("Bo's");
});

describe("it never loops", () => {
  let token = 0;
  const outer = {
    name: "outer",
    priority: -99,
    setup: () => ({ handle: () => success("orders/1") }),
  };

  test.each([
    ["with gcTime 0 and maxEntries 0", { gcTime: 0, maxEntries: 0 }, [], 2],
    ["with async headers", { headers: async () => ({ authorization: "a" }) }, [], 2],
    [
      "with a token that differs each time",
      { headers: () => ({ authorization: `${++token}` }) },
      [],
      12,
    ],
  ])("%s", async (_, options, plugins, most) => {
    const { Order, sent } = start({ answer: ({ path }) => path, ...options }, plugins);
    await show(
      <>
        <Order />
        <Order id={2} />
      </>,
    ).shows("orders/1orders/2");
    for (let round = 0; round < 20; round++) await elapse();
    expect(sent.length).toBeLessThanOrEqual(most);
  });

  test("on an answer that is never stored", async () => {
    await show(<>{(({ Order }) => <Order />)(start({}, [outer]))}</>).shows("orders/1");
  });

  test("on an empty response", async () => {
    const { Order, sent } = start({ answer: () => new Response(null, { status: 204 }) });
    await show(<Order />).shows("undefined");
    expect(sent).toHaveLength(1);
  });

  test.each([
    ["invalid-input", { id: "" }, 0],
    ["plugin", { select: (data) => data.missing.field }, 1],
  ])("on a failure of kind %s", async (kind, props, requests) => {
    silenceErrors();
    const { Order, sent } = start({ answer: () => "tea" });
    await show(<Order {...props} />).shows(kind);
    expect(sent).toHaveLength(requests);
  });
});

test("renders that were given up leave no entry and no timer", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance", "Date"] });
  const { Order, client, sent } = start({ gcTime: 1000 });
  const boundaries = Array.from({ length: 50 }, (_, id) => (
    <Suspense key={id}>
      <Order id={id} />
    </Suspense>
  ));
  render(boundaries).unmount();
  await elapse();
  expect(sent).toHaveLength(50);
  sent.forEach((exchange, index) => (index % 2 ? exchange.reply("tea") : exchange.drop()));
  await elapse(60_000);
  expect([[...client.host.store.entries()], vi.getTimerCount()]).toEqual([[], 0]);
});

test.each([
  ["reset", (client) => client.reset()],
  ["a new scope", (client) => client.setScope("bob")],
  ["clearCache", (client) => client.clearCache()],
])("a no-store answer leaves the screen in the frame after %s", async (_, leave) => {
  let name = "ann";
  const headers = { "cache-control": "no-store" };
  const { client, Order, sent } = start({ scope: "ann" }, [httpCachePlugin()]);
  const { container, shows } = show(<Order />);
  const answer = () => sent.forEach((exchange) => exchange.reply(json(name, { headers })));
  await until(() => (answer(), expect(container.innerText).toBe("ann")));
  await elapse();
  answer();
  await elapse();
  name = "bob";
  leave(client);
  await Promise.resolve();
  await Promise.resolve();
  expect(container.innerText).toBe("waiting");
  await until(() => (answer(), expect(container.innerText).not.toBe("waiting")));
  await shows("bob");
});

test("a function's read suspends once, and what it throws reaches the boundary", async () => {
  const { useSuspenseRead } = start();
  const run = vi.fn(async (name) => name ?? Promise.reject(new Error("down")));
  const User = ({ name }) =>
    useSuspenseRead((api) => api.read(["users", name ?? 0], () => run(name))).data;
  silenceErrors();
  await show(<User name="Ada" />).shows("Ada");
  await show(<User />).shows("thrown");
  expect(run).toHaveBeenCalledTimes(2);
});

describe("sends one request", () => {
  const answer = (_, index) => index;

  test("although an activity indicator above it renders as the response arrives", async () => {
    const { client, sent, Order } = start({ answer }, recommendedPlugins());
    const { useActivity } = create(client);
    const Page = () => (
      <>
        {useActivity().reads ? "busy" : "idle"}
        <Suspense>
          <Order />
        </Suspense>
      </>
    );
    await show(<Page />).shows("idle0");
    await elapse();
    expect(sent).toHaveLength(1);
  });

  test("for a response that is not kept, and another after an invalidation", async () => {
    const { client, sent, Order } = start({ answer });
    const page = show(<Order store={false} />);
    await page.shows("0");
    await elapse();
    expect(sent).toHaveLength(1);
    await client.invalidate("orders/1");
    await page.shows("1");
  });
});

test("a disabled definition still follows invalidations", async () => {
  const { client, useSuspenseRead } = start({ answer: (_, index) => index });
  const disabled = client.define(order(1), { enabled: false });
  const Order = () => String(useSuspenseRead(disabled).data);
  const page = show(<Order />);
  await page.shows("0");
  await elapse();
  await client.invalidate("orders/1");
  await page.shows("1");
});
