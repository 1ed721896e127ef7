import { form, Headgate, observeRead, urlencoded } from "headgate";
import { cachePlugin, invalidationPlugin, retryPlugin } from "headgate/plugins";
import { createFakeServer, whenIdle, type FakeHandlers } from "headgate/testing";
import { afterEach, describe, expect, expectTypeOf, it, vi } from "vitest";
import { elapse, setUp, type Order } from "../support/api";

type Api = {
  orders: {
    GET: { data: Order[]; query?: { page?: number } };
    POST: { data: Order; body: { item: string; notes?: string[] } };
  };
  "orders/:id": { GET: { data: Order }; DELETE: {} };
  "orders/latest": { GET: { data: Order } };
};

function connect(handlers: FakeHandlers<Api>, baseUrl = "/api") {
  const server = createFakeServer<Api>(baseUrl, handlers);
  const client = new Headgate<Api>(baseUrl, { fetch: server }).use([
    cachePlugin(),
    invalidationPlugin(),
  ]);
  return { server, client, api: client.api };
}

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
});

describe("createFakeServer", () => {
  it.each(["/api", "", "/", "https://api.example.com/v1/?key=1"])(
    "routes below %j",
    async (base) => {
      const { api, server } = connect(
        {
          "orders/:id": { GET: ({ params }) => ({ id: 1, item: params.id }), DELETE: () => {} },
          "orders/latest": { GET: () => ({ id: 2, item: "latest" }) },
          orders: { GET: ({ query }) => [{ id: Number(query.get("page")), item: "Tea" }] },
        },
        base,
      );
      expect((await api("orders/:id").GET({ params: { id: "a/b é" } })).data?.item).toBe("a/b é");
      expect((await api("orders/latest").GET()).data?.id).toBe(2);
      expect((await api("orders").GET({ query: { page: 3 } })).data).toEqual([
        { id: 3, item: "Tea" },
      ]);
      expect((await api("orders/:id").DELETE({ params: { id: 1 } })).status).toBe(204);
      expect(server.requests.at(-1)).toMatchObject({ method: "DELETE", path: "orders/1" });
    },
  );

  it("reads JSON and form bodies", async () => {
    const { api, server } = connect({
      orders: { POST: ({ body }) => ({ id: 8, item: body.item }) },
    });
    const value = { item: "Tea", notes: ["hot", "large"] };
    for (const body of [value, form(value), urlencoded(value)]) {
      expect((await api("orders").POST({ body })).data).toEqual({ id: 8, item: "Tea" });
    }
    expect(server.requests.map(({ body }) => body)).toEqual([value, value, value]);
  });

  it("fails in each way that a server can", async () => {
    const { api, server } = connect({
      "orders/:id": { GET: () => Response.json({ message: "Gone" }, { status: 410 }) },
      "orders/latest": { GET: () => new Promise(() => {}) },
      orders: { GET: () => Promise.reject(new Error("unplugged")) },
    });
    const gone = await api("orders/:id").GET({ params: { id: 1 } });
    expect(gone.error).toMatchObject({ status: 410, body: { message: "Gone" } });
    expect((await api("orders").GET()).error).toMatchObject({
      kind: "network",
      message: "GET /orders: unplugged",
    });
    expect((await api("orders/latest").GET({ timeout: 1 })).error?.kind).toBe("timeout");
    expect(server.requests.at(-1)?.signal.aborted).toBe(true);
    expect((await api("orders").POST({ body: { item: "Tea" } })).error).toMatchObject({
      status: 501,
      body: { message: 'The fake server at "/api" has no handler for POST orders' },
    });
    expect((await server("/apis/orders")).status).toBe(501);
  });

  it("is typed by the schema, and names a malformed handler", () => {
    createFakeServer<Api>("/api", {
      orders: {
        // @ts-expect-error -- not a list of orders
        GET: () => ({ id: 1 }),
        POST: ({ body }) => (expectTypeOf(body.item).toBeString(), { id: 1, ...body }),
      },
    });
    createFakeServer("/api", { "any/:name": { PUT: ({ params }) => params.name } });
    // @ts-expect-error -- no such route
    createFakeServer<Api>("/api", { order: {} });
    // @ts-expect-error -- not a function
    expect(() => createFakeServer<Api>("/api", { orders: { GET: [] } })).toThrow(
      "GET orders must be a function",
    );
  });
});

describe("whenIdle", () => {
  it.each(["with", "without"])(
    "waits for an earlier write and its refetch, %s MessageChannel",
    async (mode) => {
      const orders: Order[] = [];
      const later = () => new Promise((resolve) => setTimeout(resolve, 5));
      const { client, api } = connect({
        orders: {
          GET: () => later().then(() => orders),
          POST: ({ body }) => later().then(() => (orders[0] = { id: 1, ...body })),
        },
      });
      if (mode === "without") vi.stubGlobal("MessageChannel", undefined);
      const reader = observeRead(client, (api) => api("orders").GET());
      reader.subscribe(() => {});
      await whenIdle(client);
      expect(reader.getSnapshot().data).toEqual([]);
      void api("orders").POST({ body: { item: "Tea" } });
      await whenIdle(client);
      expect(reader.getSnapshot()).toMatchObject({ data: [{ item: "Tea" }], fetching: false });
    },
  );

  it("waits through a backoff and a follow-up call, under fake timers", async () => {
    vi.useFakeTimers();
    const { client, api, sent } = setUp([retryPlugin()]);
    await whenIdle(client);
    void api("first")
      .GET()
      .then(() => api("second").GET());
    let sentWhenIdle = 0;
    const idle = whenIdle(client).then(() => (sentWhenIdle = sent.length));
    sent[0]!.drop();
    await elapse(500);
    sent[1]!.reply(1);
    await elapse();
    await elapse();
    expect(sentWhenIdle).toBe(0);
    sent[2]!.reply(2);
    expect(await idle).toBe(3);
  });

  it("resolves when the client is disposed", async () => {
    const { client, api } = setUp();
    const call = api("never").GET();
    await Promise.all([whenIdle(client), client.dispose()]);
    expect((await call).error?.kind).toBe("aborted");
  });
});

it("answers a route that a URL escapes, and sends a typed array as bytes", async () => {
  const fetch = createFakeServer("/api", {
    "café menu/:größe": { GET: ({ params }) => params },
    bytes: { GET: () => new Uint8Array([1, 2]) },
  });
  const { api } = new Headgate("/api", { fetch });
  const params = { größe: "é" };
  expect((await api("café menu/:größe").GET({ params })).data).toEqual(params);
  const { data } = await api("bytes").GET({ responseType: "arrayBuffer" });
  expect([...new Uint8Array(data as ArrayBuffer)]).toEqual([1, 2]);
});
