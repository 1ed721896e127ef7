import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";

const ORDER_COUNT = 600;
const ITEMS = ["Tea", "Coffee", "Cocoa", "Maté"];
/** The API takes this many calls in each window. The export is told neither number. */
const LIMIT = 60;
const WINDOW_MS = 3000;
const LATENCY_MS = 80;

/** A running API. */
export interface Api {
  url: string;
  close(): void;
}

function findBody(path: string): unknown {
  if (path === "/orders") return Array.from({ length: ORDER_COUNT }, (_, index) => index + 1);
  const id = Number(/^\/orders\/(\d+)$/.exec(path)?.[1]);
  if (!(id >= 1 && id <= ORDER_COUNT)) return undefined;
  return { id, item: ITEMS[id % ITEMS.length], quantity: 1 + (id % 7) };
}

/** Serves orders on a free loopback port. Unless `announces`, only a bare 429 shows its limit. */
export async function serveApi(announces: boolean): Promise<Api> {
  let resetAt = 0;
  let used = 0;
  const server = createServer((request, response) => {
    const now = Date.now();
    if (now >= resetAt) {
      resetAt = now + WINDOW_MS;
      used = 0;
    }
    used++;
    if (announces) {
      response.setHeader("ratelimit-limit", LIMIT);
      response.setHeader("ratelimit-remaining", Math.max(0, LIMIT - used));
      response.setHeader("ratelimit-reset", Math.ceil((resetAt - now) / 1000));
    }
    const body = findBody(request.url ?? "");
    if (used > LIMIT) {
      response.writeHead(429).end();
    } else if (body === undefined) {
      response.writeHead(404).end();
    } else {
      response.setHeader("content-type", "application/json");
      setTimeout(() => response.end(JSON.stringify(body)), LATENCY_MS);
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}
