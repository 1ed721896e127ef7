import type { PageSetup } from "../setup";

export default {
  routes(api) {
    api.get("/report", (context) =>
      context.body(new Uint8Array(2048), 200, { "content-length": "2048" }),
    );
  },
} satisfies PageSetup;
