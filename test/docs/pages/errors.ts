import type { PageSetup } from "../setup";

export default {
  routes(api) {
    api.get("/wrapped/orders/99", ({ json }) =>
      json({ error: { code: 404, message: "No such order" } }),
    );
  },
} satisfies PageSetup;
