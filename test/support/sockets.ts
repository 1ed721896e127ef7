import { observeSubscription, type AnyClient } from "headgate";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { onTestFinished } from "vitest";
import { WebSocketServer, type WebSocket } from "ws";

/** A `ws` server on a loopback port, which it keeps across `stop` and `start`. It ends with the test. */
export async function serveSockets(listener?: RequestListener) {
  const http = createServer(listener);
  const server = new WebSocketServer({ server: http });
  /** Every socket that has connected, with the URL that it asked for. */
  const accepted: { socket: WebSocket; url: string }[] = [];
  server.on("connection", (socket, request) => accepted.push({ socket, url: request.url! }));
  let port = 0;
  const start = () => new Promise<void>((resolve) => http.listen(port, "127.0.0.1", resolve));
  function stop() {
    for (const socket of server.clients) socket.terminate();
    http.closeAllConnections();
    return new Promise<void>((resolve) => http.close(() => resolve()));
  }
  await start();
  port = (http.address() as AddressInfo).port;
  onTestFinished(stop);
  return {
    server,
    accepted,
    start,
    stop,
    url: `ws://127.0.0.1:${port}`,
    httpUrl: `http://127.0.0.1:${port}`,
    broadcast(text: string) {
      for (const socket of server.clients) socket.send(text);
    },
  };
}

/** A subscribed observer, with every state that it has published. It leaves with the test. */
export function follow(client: AnyClient, selector: (api: never) => never, options: object = {}) {
  const observer = observeSubscription(client as never, selector, options);
  const frames = [observer.getSnapshot()];
  const unmount = observer.subscribe(() => frames.push(observer.getSnapshot()));
  onTestFinished(unmount);
  return {
    ...observer,
    frames,
    unmount,
    get state() {
      return observer.getSnapshot();
    },
  };
}
