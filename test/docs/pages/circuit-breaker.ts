import type { PageSetup } from "../setup";

export default {
  fakeTimers: true,
  routes(api) {
    api.get("/reports", (context) => context.json({ message: "Overloaded" }, 503));
  },
} satisfies PageSetup;
