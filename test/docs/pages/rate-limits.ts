import type { Hono } from "hono";
import { fixedWindow } from "../../bulk/meters.mjs";
import type { PageSetup } from "../setup";

/** `items/:id` allows each key 5 requests in 2 s, and says so. */
function addItems(api: Hono): void {
  const meters = new Map<string | undefined, ReturnType<typeof fixedWindow>>();
  api.get("/items/:id", ({ req, json }) => {
    const key = req.header("authorization");
    const meter = meters.get(key) ?? fixedWindow(5, 2000);
    meters.set(key, meter);
    const status = meter.take() ? 429 : 200;
    const reset = Math.ceil((meter.resetAt - Date.now()) / 1000);
    const ratelimit = `limit=5, remaining=${5 - meter.used}, reset=${reset}`;
    return json({ id: Number(req.param("id")) }, status, { ratelimit });
  });
}

export default {
  fakeTimers: true,
  routes(api) {
    addItems(api);
    api.post("/orders", ({ json }) => json({}, 429, { "retry-after": "3600" }));
    let calls = 0;
    api.get("/orders/2", ({ json }) => json({ status: calls++ ? "shipped" : "SLOW_DOWN" }));
  },
} satisfies PageSetup;
