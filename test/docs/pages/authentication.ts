import type { PageSetup } from "../setup";

export default {
  routes(api) {
    let isUsed = false;
    api.get("/me", (context) =>
      context.req.header("authorization") === "Bearer valid"
        ? context.json({ name: "Ann" })
        : context.json({}, 401),
    );
    api.post("/session/refresh", (context) => {
      if (isUsed) return context.json({}, 401);
      isUsed = true;
      return context.json({ access: "valid", refresh: "second" });
    });
  },
} satisfies PageSetup;
