import type { PageSetup } from "../setup";

export default {
  routes(api) {
    api.get("/posts/latest", (context) =>
      context.body('{"id":9007199254740993,"likes":2}', 200, {
        "content-type": "application/json",
      }),
    );
    api.get("/invoice", (context) =>
      context.body("%PDF-1.7", 200, { "content-type": "application/pdf" }),
    );
    api.get("/backup", (context) => context.body(new Uint8Array(1_000_000)));
  },
} satisfies PageSetup;
