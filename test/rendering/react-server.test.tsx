import { invalidationPlugin } from "headgate/plugins";
import { create } from "headgate/react";
import { Suspense } from "react";
import { renderToReadableStream, renderToString } from "react-dom/server";
import { expect, test, vi } from "vitest";
import { setUp } from "../support/api";

const orders = (api) => api("orders").GET();

function start() {
  const network = setUp([invalidationPlugin()], { answer: () => "fetched" });
  const hooks = create(network.client);
  function Orders() {
    const { data, loading, fetching } = hooks.useRead(orders);
    return `${data} ${loading} ${fetching}`;
  }
  network.client.setData(orders, "someone's");
  return { ...network, ...hooks, Orders };
}

test("without a fork, useRead shows nothing from the shared store and sends nothing", () => {
  const { Orders, sent } = start();
  expect(renderToString(<Orders />)).toBe("undefined true true");
  expect(sent).toEqual([]);
});

test("without a fork, useSuspenseRead leaves its boundary to the browser and says why", async () => {
  const { useSuspenseRead, sent } = start();
  const Orders = () => useSuspenseRead(orders).data;
  const onError = vi.fn();
  const stream = await renderToReadableStream(
    <p>
      <Suspense fallback="waiting">
        <Orders />
      </Suspense>
    </p>,
    { onError },
  );
  expect(await new Response(stream).text()).not.toContain("someone");
  expect(onError.mock.calls[0][0].message).toMatch(/needs a Provider with a fork/);
  expect(sent).toEqual([]);
});

test("with a fork, loaded data shows as settled, and module-level methods point to useClient", async () => {
  const { Orders, Provider, client, invalidate } = start();
  const fork = client.fork();
  await fork.api("orders").GET();
  expect(
    renderToString(
      <Provider client={fork}>
        <Orders />
      </Provider>,
    ),
  ).toBe("fetched false false");
  expect(() => invalidate("orders")).toThrow(/useClient\(\)\.invalidate/);
});

test("a list loaded on the fork shows as settled, as it will in the browser", async () => {
  const { usePages, Provider, client } = start();
  function List() {
    const { pages, fetching } = usePages(orders, { next: () => undefined });
    return `${pages.length} ${fetching}`;
  }
  const fork = client.fork();
  await fork.api("orders").GET();
  expect(
    renderToString(
      <Provider client={fork}>
        <List />
      </Provider>,
    ),
  ).toBe("1 false");
  expect(renderToString(<List />)).toBe("0 true");
});
