import express from "express";
import { rateLimit } from "express-rate-limit";
import { serve } from "../../support/loopback";

export const archivePages = 12;

export const userOf = ({ headers: { cookie = "" } }: express.Request) =>
  /user=(\w+)/.exec(cookie)?.[1] ?? "anyone";

export function orders() {
  const byCookie = new Map<string, { id: number; item: string; status: string }[]>();
  const ordersOf = (request: express.Request) => {
    const { cookie = "" } = request.headers;
    const items = ["Tea", `Coffee for ${userOf(request)}`];
    if (!byCookie.has(cookie)) {
      byCookie.set(
        cookie,
        items.map((item, index) => ({ id: index + 1, item, status: "open" })),
      );
    }
    return byCookie.get(cookie)!;
  };
  return express
    .Router()
    .get("/", (request, response) => response.json(ordersOf(request)))
    .post("/", (request, response) => {
      const list = ordersOf(request);
      list.push({ id: list.length + 1, item: request.body.item, status: "open" });
      response.status(201).json(list.at(-1));
    })
    .all("/:id", (request, response) => {
      const order = ordersOf(request).find(({ id }) => id === Number(request.params.id));
      if (order) response.json(Object.assign(order, request.body));
      else response.status(404).json({ message: "No such order" });
    });
}

function archive() {
  return express
    .Router()
    .use(rateLimit({ limit: 5, windowMs: 2000, standardHeaders: "draft-8", legacyHeaders: false }))
    .get("/", (request, response) => {
      const page = Number(request.query.page ?? 1);
      if (page < archivePages) response.links({ next: `/api/archive?page=${page + 1}` });
      response.json([{ id: page * 2 - 1 }, { id: page * 2 }]);
    })
    .get("/:id", (request, response) => response.json({ title: `Post ${request.params.id}` }));
}

/** Serves the API of `projects/api.ts` under /api, and beside it the files of `folder` and `routes`. */
export async function serveApi(folder?: string, routes?: express.Router) {
  let flakyCalls = 0;
  const requests: string[] = [];
  const app = express()
    .set("etag", false)
    .use("/api", express.json(), (request, response, next) => {
      const line = `${request.method} ${request.url}`;
      response.on("finish", () => requests.push(`${line} ${response.statusCode}`));
      next();
    })
    .use("/api/orders", orders())
    .use("/api/archive", archive())
    .get("/api/flaky", (_, response) => response.status(flakyCalls++ ? 200 : 503).json(flakyCalls))
    .get("/favicon.ico", (_, response) => response.status(204).end());
  if (routes) app.use(routes);
  if (folder) app.use(express.static(folder));
  return { ...(await serve(app)), requests };
}
