import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { getRequestListener } from "@hono/node-server";
import { Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import { getMimeType } from "hono/utils/mime";
import type { Problem } from "../common/schema";
import { activity } from "./activity";
import { acceptSockets } from "./changes";
import { addLatency, control, failSome, limitRate } from "./conditions";
import { applyOnce } from "./idempotency";
import { issues } from "./issues";
import { fail } from "./problem";
import { users } from "./users";

const api = new Hono()
  // A health check is instant and uses no quota, but it fails with the rest.
  .get("/health", failSome, (context) => context.body(null, 204))
  .use(limitRate)
  .post("/issues", applyOnce)
  .patch("/issues/:id", applyOnce)
  .use(addLatency, failSome)
  .route("/issues", issues)
  .route("/users", users)
  .route("/activity", activity);

/** Serves the API and `files`, by URL path, on loopback. Resolves to the address. */
export async function serve(files: Map<string, string>, port: number): Promise<string> {
  const app = new Hono()
    .route("/api", api)
    .route("/control", control)
    .get("/", (context) => context.redirect("/react/"))
    .get("*", (context) => {
      const { path } = context.req;
      if (files.has(`${path}/`)) return context.redirect(`${path}/`);
      const text = files.get(path) ?? fail(404, "There is no such page.");
      const type = getMimeType(path.endsWith("/") ? "index.html" : path) ?? "application/json";
      return context.body(text, 200, { "content-type": type });
    })
    .onError((error, context) => {
      const isExpected = error instanceof HTTPException;
      if (!isExpected && !context.req.raw.signal.aborted) console.error(error);
      const problem: Problem = { message: error.message };
      return context.json(problem, isExpected ? error.status : 500);
    });

  const server = createServer(getRequestListener(app.fetch, { overrideGlobalObjects: false }));
  acceptSockets(server);
  await once(server.listen(port, "127.0.0.1"), "listening");
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
