import { expect } from "vitest";
import type { PageSetup } from "../setup";
import { addItems } from "./rate-limits";

const links: Record<string, string[]> = { 1: ["2", "3"], 2: ["1", "4"], 3: ["4"] };

export default {
  fakeTimers: true,
  routes(api) {
    addItems(api);
    api.get("/pages/:id", (context) =>
      context.json({ links: links[context.req.param("id")] ?? [] }),
    );

    // It takes 20 products, and then refuses all for 10 s.
    const imported = new Set<string>();
    let closedUntil = 0;
    api.post("/products", async ({ req, json }) => {
      const { name } = await req.json();
      const wait = Math.ceil((closedUntil - Date.now()) / 1000);
      if (wait > 0) return json({}, 429, { "retry-after": String(wait) });
      expect(imported).not.toContain(name);
      imported.add(name);
      if (imported.size % 20 === 0) closedUntil = Date.now() + 10_000;
      return json({ name }, 201);
    });
  },
} satisfies PageSetup;
