import { initTRPC } from "@trpc/server";
import { fetchRequestHandler } from "@trpc/server/adapters/fetch";
import { expect } from "vitest";
import type { PageSetup } from "../setup";

export default {
  routes(api) {
    const { router, procedure } = initTRPC.create();
    const app = router({ user: procedure.input(Number).query(() => ({ name: "Ada" })) });
    api.get("/trpc/*", ({ req }) =>
      fetchRequestHandler({ endpoint: req.path.replace(/\/user$/, ""), req: req.raw, router: app }),
    );
    api.post("/graphql", async ({ req, json }) => {
      expect((await req.json()).variables).toEqual({ id: 0 });
      return json({ data: { user: { name: "Ada" } } });
    });
  },
  after({ exports }) {
    if (exports.User) expect(document.body.textContent).toBe("Ada");
  },
} satisfies PageSetup;
