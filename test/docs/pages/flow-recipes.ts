import type { PageSetup } from "../setup";
import rateLimits from "./rate-limits";

const links: Record<string, string[]> = { 1: ["2", "3"], 2: ["1", "4"], 3: ["4"] };

export default {
  fakeTimers: true,
  routes(api) {
    rateLimits.routes(api);
    api.get("/pages/:id", (context) =>
      context.json({ links: links[context.req.param("id")] ?? [] }),
    );
  },
} satisfies PageSetup;
