import type { PageSetup } from "../setup";

const posts = ["One", "Two", "Three", "Four", "Five"].map((title, at) => ({ id: at + 1, title }));

export default {
  routes(api) {
    api.get("/posts", (context) => {
      const start = Number(context.req.query("after") ?? 0);
      const next = start + 2 < posts.length ? start + 2 : null;
      return context.json({ posts: posts.slice(start, start + 2), next });
    });
    api.get("/archive", (context) => {
      const page = Number(context.req.query("page") ?? 1);
      if (page < 3) context.header("link", `</archive?page=${page + 1}>; rel="next"`);
      return context.json(posts.slice(page * 2 - 2, page * 2));
    });
  },
} satisfies PageSetup;
