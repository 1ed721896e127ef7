import { Hono } from "hono";
import { fail } from "./problem";
import { team } from "./seed";

export const users = new Hono()
  .get("/", (context) => {
    const ids = context.req.queries("id") ?? [];
    return context.json(team.filter(({ id }) => ids.includes(String(id))));
  })
  .get("/:id", (context) =>
    context.json(team[Number(context.req.param("id")) - 1] ?? fail(404, "There is no such user.")),
  );
