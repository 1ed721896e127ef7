import type { PageSetup } from "../setup";

export default {
  routes(api) {
    api.get("/posts/latest", (context) =>
      context.body('{"id":9007199254740993,"likes":2}', 200, {
        "content-type": "application/json",
      }),
    );
    api.get("/wrapped/orders/7", ({ json }) => json({ data: { id: 7, item: "Cocoa" } }));
    api.post("/photos", (context) => context.body(null, 204));
  },
} satisfies PageSetup;
