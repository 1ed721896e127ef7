import { createClient } from "graphql-ws";
import { useServer as serveGraphql } from "graphql-ws/use/ws";
import { Headgate, webSocket } from "headgate";
import { cachePlugin, entitiesPlugin, invalidationPlugin } from "headgate/plugins";
import { EventEmitter, on, once } from "node:events";
import { createRequire } from "node:module";
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { WebSocket } from "ws";
import { mount } from "../support/observe";
import { follow, serveSockets } from "../support/sockets";

afterEach(() => void vi.unstubAllGlobals());

const until = (assertion: () => unknown) =>
  vi.waitFor(assertion, { timeout: 10_000, interval: 10 });
const reconnect = { delay: 20, maxDelay: 100, retries: Infinity };
const socketAt = (url: string) => (api) =>
  api.stream(["feed"], ({ signal, headers }) =>
    webSocket(`${url}/?token=${headers.authorization}`, { signal, WebSocket }),
  );

async function collect(messages: AsyncIterable<unknown>, seen: unknown[] = []) {
  for await (const message of messages) seen.push(message);
  return seen;
}

describe("webSocket", () => {
  test("gives data unchanged, sends only while open, and ends at code 1000", async () => {
    const { server, url } = await serveSockets();
    server.on("connection", (peer) =>
      peer.on("message", (text) => {
        for (const data of [`${peer.protocol} ${text}`, '{"a":1}', Buffer.of(1)]) peer.send(data);
        peer.close(1000);
      }),
    );
    const socket = webSocket(new URL(url), { WebSocket, protocols: ["chat"] });
    expect(socket.send("early")).toBe(false);
    await socket.opened;
    expect(socket.send("hi")).toBe(true);
    expect(await collect(socket)).toEqual(["chat hi", '{"a":1}', Buffer.of(1)]);
    expect(socket.send("late")).toBe(false);
  });

  test("another code throws, after the messages that came before it", async () => {
    const { server, url } = await serveSockets();
    server.on("connection", (peer) => (peer.send("last"), peer.close(4001, "expired")));
    const socket = webSocket(url, { WebSocket });
    await socket.opened;
    await until(() => expect(server.clients.size).toBe(0));
    const seen = [];
    await expect(collect(socket, seen)).rejects.toMatchObject({ code: 4001, reason: "expired" });
    expect(seen).toEqual(["last"]);
  });

  test("a reader that falls behind meets the limit, and loses nothing before it", async () => {
    const { server, url } = await serveSockets();
    const socket = webSocket(url, { WebSocket, maxBufferedBytes: 1000 });
    const [peer] = await once(server, "connection");
    for (let index = 0; index < 100; index++) peer.send(String(index).padStart(36));
    await once(peer, "close");
    const seen = [];
    await expect(collect(socket, seen)).rejects.toThrow("over maxBufferedBytes (1000)");
    expect(seen.map(Number)).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
  });

  test("a burst of small messages is within the default limit", async () => {
    const { server, url } = await serveSockets();
    server.on("connection", (peer) => {
      for (let index = 0; index < 30_000; index++) peer.send("x");
      peer.close(1000);
    });
    expect(await collect(webSocket(url, { WebSocket }))).toHaveLength(30_000);
  });

  test("an abort while connecting rejects, and leaves no socket", async () => {
    const { server, url } = await serveSockets();
    const controller = new AbortController();
    const socket = webSocket(url, { WebSocket, signal: controller.signal });
    controller.abort("left");
    await expect(socket.opened).rejects.toBe("left");
    await expect(socket.next()).rejects.toBe("left");
    expect(server.clients.size).toBe(0);
  });

  test("no class, or a bad URL, fails a subscription at once without quoting it", async () => {
    vi.stubGlobal("WebSocket", undefined);
    const { url } = await serveSockets();
    const client = new Headgate("/api", { headers: { authorization: "secret" } });
    const missing = follow(client, (api) => api.stream(["other"], () => webSocket(url)));
    const bad = follow(client, socketAt("not a url"));
    await until(() => expect(bad.state.error?.kind).toBe("invalid-input"));
    expect(missing.state.error.message).toContain('no WebSocket. Pass that of the "ws" package');
    expect(bad.state.error.message + bad.state.error.cause.stack).not.toContain("secret");
  });
});

describe("a subscription to a ws server", () => {
  test("is never connected to a server that is down", async () => {
    const { url, stop } = await serveSockets();
    await stop();
    const client = new Headgate("/api", { headers: { authorization: "secret" } });
    const attempts = vi.fn();
    client.on(({ type }) => type === "send" && attempts());
    const reader = follow(client, socketAt(url), { reconnect: { delay: 10, retries: 2 } });
    await until(() => expect(reader.state.error).toBeDefined());
    expect(reader.state.error).toMatchObject({ kind: "thrown", cause: { code: 1006 } });
    expect(reader.state.error.message).not.toContain("secret");
    expect(reader.frames.some((frame) => frame.isConnected)).toBe(false);
    expect(attempts).toHaveBeenCalledTimes(3);
  });

  test("100 readers share a socket, outlast a restart, and close it at a sign-out", async () => {
    const peer = await serveSockets();
    const client = new Headgate("/api", { scope: "ann", headers: { authorization: "a" } });
    const onReconnect = vi.fn();
    const readers = Array.from({ length: 100 }, () =>
      follow(client, socketAt(peer.url), { reconnect, onReconnect }),
    );
    const expectAll = (state) =>
      until(() => readers.forEach((reader) => expect(reader.state).toMatchObject(state)));
    await expectAll({ isConnected: true });
    peer.broadcast("one");
    await expectAll({ data: "one" });
    expect(peer.accepted.map(({ url }) => url)).toEqual(["/?token=a"]);

    await peer.stop();
    await expectAll({ isConnected: false, data: "one", error: undefined });
    await peer.start();
    await expectAll({ isConnected: true });
    peer.broadcast("two");
    await expectAll({ data: "two" });
    expect([peer.accepted.length, onReconnect.mock.calls.length]).toEqual([2, 100]);

    client.reset({ refetch: false });
    expect((await once(peer.accepted[1].socket, "close"))[0]).toBe(1000);
    await expectAll({ isConnected: false, data: undefined });
    expect(peer.accepted).toHaveLength(2);
  });

  test("idleTimeout replaces a socket that is half open", async () => {
    const peer = await serveSockets();
    // The first socket neither sends nor reads, so not even a close is answered.
    peer.server.on("connection", (socket) => {
      if (peer.accepted.length === 1) socket.pause();
      else socket.send("alive");
    });
    const onReconnect = vi.fn();
    const options = { idleTimeout: 300, timeout: 10_000, reconnect, onReconnect };
    const reader = follow(new Headgate("/api"), socketAt(peer.url), options);
    await until(() => expect(reader.state.data).toBe("alive"));
    expect(onReconnect).toHaveBeenCalled();
  });

  test("the manual's recipe loses no change before the first load or in a gap", async () => {
    const order = { id: 1, status: "open" };
    let hold: Promise<unknown> = Promise.resolve();
    let reads = 0;
    const peer = await serveSockets(async (request, response) => {
      const body = JSON.stringify([order]);
      reads++;
      await hold;
      response.setHeader("content-type", "application/json").end(body);
    });
    const client = new Headgate(peer.httpUrl).use([
      cachePlugin({ staleTime: Infinity }),
      invalidationPlugin(),
      entitiesPlugin({ order: { routes: { "GET orders": "*" } } }),
    ]);
    const list = mount(client, "orders");
    onTestFinished(list.unmount);
    const expectStatus = (status) => until(() => expect(list.state.data?.[0].status).toBe(status));
    await expectStatus("open");

    order.status = "changed before the socket opened";
    const open = async ({ signal }) => {
      const socket = webSocket(peer.url, { signal, WebSocket });
      await socket.opened;
      void client.invalidate("orders");
      return socket;
    };
    const live = follow(client, (api) => api.stream(["orders"], open), {
      reconnect,
      onMessage(text) {
        const { id, ...fields } = JSON.parse(text);
        client.updateEntity("order", id, fields);
      },
    });
    await expectStatus(order.status);

    await peer.stop();
    order.status = "changed while it was down";
    await peer.start();
    await expectStatus(order.status);

    const gate = new EventEmitter();
    hold = once(gate, "open");
    const readsBefore = reads;
    const refetch = list.trigger();
    await until(() => expect(reads).toBe(readsBefore + 1));
    order.status = "pushed while a read was in flight";
    peer.broadcast(JSON.stringify(order));
    await until(() => expect(live.state.data).toBeDefined());
    gate.emit("open");
    await refetch;
    expect(list.state.data).toEqual([order]);
  });
});

test("graphql-ws: 100 readers share a socket, catch up after a restart, and sign out", async () => {
  const peer = await serveSockets();
  const changes = new EventEmitter();
  let price = 1;
  let subscriptions = 0;
  async function* prices() {
    subscriptions++;
    const later = on(changes, "price");
    yield { price };
    for await (const [next] of later) yield { price: next };
  }
  // The copy that graphql-ws loads, where an import here would get the ES module build.
  const { buildSchema } = createRequire(import.meta.url)("graphql");
  const schema = buildSchema("type Query { ok: Int } type Subscription { price: Int }");
  serveGraphql({ schema, roots: { subscription: { price: prices } } }, peer.server);
  const graphql = createClient({ url: peer.url, webSocketImpl: WebSocket, retryAttempts: 0 });
  const client = new Headgate("/api", { scope: "ann" });
  const selector = (api) =>
    api.stream(["price"], () => graphql.iterate({ query: "subscription { price }" }));
  const readers = Array.from({ length: 100 }, () => follow(client, selector, { reconnect }));
  const expectPrice = (price) =>
    until(() => readers.forEach(({ state }) => expect(state.data).toEqual({ data: { price } })));
  await expectPrice(1);
  changes.emit("price", 2);
  await expectPrice(2);
  expect([peer.accepted.length, subscriptions]).toEqual([1, 1]);

  await peer.stop();
  price = 3;
  await peer.start();
  await expectPrice(3);
  expect([peer.server.clients.size, subscriptions]).toEqual([1, 2]);

  client.reset({ refetch: false });
  await until(() => expect(peer.server.clients.size).toBe(0));
  expect(readers.every(({ state }) => state.data === undefined)).toBe(true);
});
