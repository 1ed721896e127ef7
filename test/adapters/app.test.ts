import { Headgate } from "headgate";
import {
  cachePlugin,
  deduplicationPlugin,
  invalidationPlugin,
  prefetchPlugin,
  retryPlugin,
} from "headgate/plugins";
import { http, HttpResponse } from "msw";
import { describe, expect, test } from "vitest";
import { adapter, mount, shuffled, until } from "./harness";
import { serveOrders } from "./harness/msw";

function start() {
  const api = serveOrders();
  const plugins = [
    cachePlugin(),
    deduplicationPlugin(),
    invalidationPlugin(),
    prefetchPlugin(),
    retryPlugin({ delay: 1 }),
  ];
  return { ...api, client: new Headgate(api.baseUrl).use(shuffled(plugins)) };
}

describe.each([false, true])("an app over HTTP (strict: %s)", (strict) => {
  test("a write refreshes the list", async () => {
    const { client, requests } = start();
    const list = await mount("Read", client, (api) => api("orders").GET(), { strict });
    const form = await mount("Write", client, (api) => api("orders").POST, { strict });
    await until(() => expect(list.state.data).toHaveLength(1));
    const result = await form.actions.trigger({ body: { item: "Cocoa" } });
    expect(result).toMatchObject({ ok: true, status: 201 });
    await until(() => expect(list.state.data).toHaveLength(2));
    expect(form.state.data).toEqual({ id: 2, item: "Cocoa" });
    expect(requests).toEqual(["GET orders", "POST orders", "GET orders"]);
  });

  test("a failure shows its status and body", async () => {
    const { client } = start();
    const view = await mount("Read", client, (api) => api("orders/9").GET(), { strict });
    await until(() => expect(view.state).toMatchObject({ loading: false, status: 404 }));
    expect(view.state.error).toMatchObject({ kind: "http", body: { message: "No such order" } });
  });

  test("a failure that a retry mends never shows", async () => {
    const { client, server, baseUrl, requests } = start();
    const outage = () => new HttpResponse(null, { status: 503 });
    server.use(http.get(`${baseUrl}/orders`, outage, { once: true }));
    const view = await mount("Read", client, (api) => api("orders").GET(), { strict });
    await until(() => expect(view.state.data).toHaveLength(1));
    expect(view.frames.filter((frame) => frame.error)).toEqual([]);
    expect(requests).toHaveLength(2);
  });

  test("a prefetched page opens with no loading state and no second request", async () => {
    const { client, requests } = start();
    const order = (api) => api("orders/1").GET();
    await adapter.create(client).prefetch(order);
    const view = await mount("Read", client, order, { strict });
    expect(view.frames[0]).toMatchObject({ data: { id: 1 }, loading: false, fetching: false });
    expect(view.state.fetching).toBe(false);
    expect(requests).toEqual(["GET orders/1"]);
  });
});
