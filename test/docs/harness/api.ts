import { Hono } from "hono";
import type { PageSetup } from "../setup";

/** Where the page that runs an example seems to be. */
export const APP_ORIGIN = "https://app.example.com";
const API_ORIGIN = "https://api.example.com";

type Order = { id: number; item: string; status: "open" | "shipped" };

function addOrders(api: Hono) {
  const orders = new Map<number, Order>([
    [1, { id: 1, item: "Tea", status: "open" }],
    [2, { id: 2, item: "Coffee", status: "shipped" }],
    [7, { id: 7, item: "Cocoa", status: "open" }],
  ]);
  let lastId = 7;
  api.get("/orders", (context) => {
    const status = context.req.query("status");
    return context.json([...orders.values()].filter((order) => !status || order.status === status));
  });
  api.post("/orders", async (context) => {
    const order = { id: ++lastId, status: "open", ...(await context.req.json()) };
    orders.set(order.id, order);
    return context.json(order, 201);
  });
  api.on(["GET", "PUT", "PATCH", "DELETE"], "/orders/:id{[0-9]+}", async (context) => {
    const order = orders.get(Number(context.req.param("id")));
    if (!order) return context.json({ message: "No such order" }, 404);
    if (context.req.method === "DELETE") {
      orders.delete(order.id);
      return context.body(null, 204);
    }
    if (context.req.method.startsWith("P")) Object.assign(order, await context.req.json());
    return context.json(order);
  });
}

/** A `fetch` that answers in-process, and reports each request that no route answers. */
export function createFetch(setup: PageSetup, report: (problem: string) => void): typeof fetch {
  const api = new Hono();
  setup.routes?.(api);
  addOrders(api);
  const refuse = (method: string, url: string, why = "no route answers it") => {
    report(`${method} ${url}: ${why}`);
    return new Response(null, { status: 501 });
  };
  api.notFound(({ req }) => refuse(req.method, req.url));
  api.onError((error, { req }) => refuse(req.method, req.url, `its route threw ${error}`));

  return async (input, init) => {
    const given = new Request(input instanceof Request ? input : new URL(input, APP_ORIGIN), init);
    given.signal.throwIfAborted();
    const url = new URL(given.url.replace(`${APP_ORIGIN}/api/`, `${API_ORIGIN}/`));
    if (![API_ORIGIN, ...(setup.origins ?? [])].includes(url.origin)) {
      return refuse(given.method, given.url);
    }
    return new Promise((resolve, reject) => {
      given.signal.addEventListener("abort", () => reject(given.signal.reason));
      Promise.resolve(api.fetch(new Request(url, given))).then(resolve, reject);
    });
  };
}
