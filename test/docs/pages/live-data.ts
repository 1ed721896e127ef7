import type { PageSetup } from "../setup";

export default {
  routes(api) {
    api.get("/exports/:id", (context) => context.json({ done: true }));
  },
} satisfies PageSetup;
