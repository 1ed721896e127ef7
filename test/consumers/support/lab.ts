import express from "express";
import { createHash } from "node:crypto";
import { buffer } from "node:stream/consumers";

const digestOf = (bytes: Uint8Array) =>
  `${bytes.length} bytes, ${createHash("sha256").update(bytes).digest("hex").slice(0, 16)}`;

/** What the server makes of `someBytes(length)` in `projects/samples.mjs`. */
export const digestOfSample = (length: number) =>
  digestOf(Uint8Array.from({ length }, (_, index) => index % 251));

async function describeBody(request: express.Request) {
  const bytes = await buffer(request);
  const contentType = request.headers["content-type"] ?? "";
  const type = contentType.split(";")[0]!;
  if (!/form/.test(type)) {
    return { type, body: /text|json/.test(type) ? bytes.toString() : digestOf(bytes) };
  }
  const form = await new Response(bytes, { headers: { "content-type": contentType } }).formData();
  const fields = [...form].map(async ([name, value]) => {
    if (typeof value === "string") return `${name}=${value}`;
    return `${name}=${value.name} (${value.type}): ${await value.text()}`;
  });
  return { type, body: await Promise.all(fields) };
}

/**
 * The endpoints under /lab that the checks of a runtime call. `hits` counts requests by path, and
 * `release` lets /held answer.
 */
export function createLab() {
  const hits: Record<string, number> = {};
  const notes = new Map<string, string>();
  let running = 0;
  let release!: () => void;
  const released = new Promise<void>((resolve) => (release = resolve));
  const routes = express
    .Router()
    .use((request, response, next) => {
      hits[request.path] = (hits[request.path] ?? 0) + 1;
      response.locals.hit = hits[request.path];
      next();
    })
    .post("/echo", async (request, response) => response.json(await describeBody(request)))
    .get("/count/:name", (_, response) => response.json(response.locals.hit))
    .get("/kept/:name", (request, response) => {
      response.set("cache-control", "max-age=600").json(`${response.locals.hit} ${request.url}`);
    })
    .get("/bytes", (_, response) => response.type("bin").send(Buffer.from([0, 200, 255])))
    .get("/text", (_, response) => response.type("text").send("Zoë 🍵"))
    .all("/hang/:name", () => {})
    .get("/held", (_, response) => released.then(() => response.json(response.locals.hit)))
    .get("/busy", (_, response) => {
      const seen = ++running;
      setTimeout(() => {
        running--;
        response.json(seen);
      }, 30);
    })
    .get("/limited/:name", (_, response) => {
      if (response.locals.hit === 1) response.status(429).set("retry-after", "1");
      response.json(response.locals.hit);
    })
    .get("/private", (request, response) => {
      const { authorization } = request.headers;
      response.status(authorization === "Bearer new" ? 200 : 401).json(authorization);
    })
    .get("/tagged", (request, response) => {
      response.set({ etag: '"1"', "cache-control": "no-cache" });
      if (request.headers["if-none-match"] === '"1"') response.status(304).end();
      else response.json(response.locals.hit);
    })
    .get("/pages", ({ query: { cursor = "first" } }, response) => {
      if (cursor === "first") response.links({ next: "/lab/pages?cursor=YQ==" });
      response.json([cursor]);
    })
    .get("/notes/:name", ({ params }, response) => {
      // A browser's HTTP cache would answer with this long after it has changed.
      response.set("cache-control", "max-age=600").json(notes.get(params.name) ?? "empty");
    })
    .put("/notes/:name", express.json(), ({ params, body }, response) => {
      notes.set(params.name, body.text);
      response.status(204).end();
    })
    // The first connection ends after an event that is cut inside a character. The next stays open.
    .get("/events/:name", (request, response) => {
      response.type("text/event-stream").set("cache-control", "no-store");
      const lastId = request.headers["last-event-id"];
      if (lastId) return void response.write(`id: 2\ndata: after ${lastId}\n\n`);
      const bytes = Buffer.from("retry: 10\nid: 1\ndata: Zoë 🍵\n\n");
      response.write(bytes.subarray(0, -4));
      setTimeout(() => response.end(bytes.subarray(-4)), 50);
    });
  return { hits, release, routes: express.Router().use("/lab", routes) };
}
