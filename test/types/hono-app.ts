import { Hono } from "hono";
import { validator } from "hono/validator";

const orders = new Hono()
  .get(
    "/",
    validator("query", (query) => query as { status?: "open" | "shipped" }),
    (context) => context.json([{ id: 1, status: context.req.valid("query").status ?? "any" }]),
  )
  .post(
    "/",
    validator("json", (body) => body as { item: string }),
    validator("header", (headers) => ({ "idempotency-key": String(headers["idempotency-key"]) })),
    (context) => {
      const { item } = context.req.valid("json");
      const key = context.req.valid("header")["idempotency-key"];
      return item ? context.json({ item, key }, 201) : context.json({ field: "item" }, 422);
    },
  )
  .get("/:id{[0-9]{1,9}}", (context) => {
    const id = Number(context.req.param("id"));
    if (id > 9) return context.json({ message: "No such order" }, 404);
    return context.json({ id, placedAt: new Date(0) });
  })
  .delete("/:id", (context) => context.body(null, 204));

/** An app with each kind of route and reply, which is both served and type-checked. */
export const app = new Hono()
  .get("/", (context) => context.text("shop"))
  .route("/orders", orders)
  .get("/greet/:name?", (context) => context.json({ name: context.req.param("name") ?? "you" }))
  .post(
    "/photos",
    validator("form", (fields) => fields as { file: File }),
    (context) => context.json({ size: context.req.valid("form").file.size }),
  )
  .all("/echo", (context) => context.json({ method: context.req.method }))
  .get("/raw", () => new Response("raw"))
  .get("/assets/*", (context) => context.text("asset"))
  .get("/files/:name.png", (context) => context.text("file"));
