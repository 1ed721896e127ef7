import type { PageSetup } from "../setup";

export default {
  routes(api) {
    const headers = { etag: '"1"', "cache-control": "max-age=60" };
    api.get("/prices", (context) =>
      context.req.header("if-none-match") === headers.etag
        ? context.body(null, 304, headers)
        : context.json({ tea: 3 }, 200, headers),
    );
  },
} satisfies PageSetup;
