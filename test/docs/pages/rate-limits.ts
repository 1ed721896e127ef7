import type { Hono } from "hono";
import { fixedWindow, tokenBucket } from "../../bulk/meters.mjs";
import type { PageSetup } from "../setup";

/** `items/:id` allows each key 5 requests in 2 s, and says so. */
export function addItems(api: Hono): void {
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
    const customers = tokenBucket(5, 5);
    api.get("/customers/:id", ({ json }) => json({}, customers.take() ? 429 : 200));
    api.post("/exports", ({ json }) => json({}, 429, { "retry-after": "3600" }));
    let placeCalls = 0;
    api.get("/places", ({ json }) => json({ status: placeCalls++ ? "OK" : "SLOW_DOWN" }));
  },
} satisfies PageSetup;
