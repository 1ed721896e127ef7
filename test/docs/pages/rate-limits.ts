import type { PageSetup } from "../setup";

export default {
  fakeTimers: true,
  /** `items/:id` allows 5 requests in 2 s. */
  routes(api) {
    let used = 0;
    let resetAt = 0;
    api.get("/items/:id", (context) => {
      if (Date.now() >= resetAt) [used, resetAt] = [0, Date.now() + 2000];
      const reset = Math.ceil((resetAt - Date.now()) / 1000);
      const ratelimit = `limit=5, remaining=${Math.max(0, 5 - ++used)}, reset=${reset}`;
      const id = Number(context.req.param("id"));
      return context.json({ id }, used > 5 ? 429 : 200, { ratelimit });
    });
  },
} satisfies PageSetup;
