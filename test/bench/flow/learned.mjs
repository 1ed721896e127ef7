// 300 calls at once, with no limit configured, against express-rate-limit at 50 in 2 s.
import express from "express";
import { rateLimit } from "express-rate-limit";
import { load, report, withServer } from "./harness.mjs";

const { Headgate } = await load(".");
const { rateLimitPlugin } = await load("./plugins");

const CALLS = 300;
const LIMIT = 50;
const WINDOW = 2000;
const IDEAL = (CALLS / LIMIT - 1) * WINDOW;

for (const style of ["draft-6", "draft-7", "draft-8", "legacy"]) {
  const isLegacy = style === "legacy";
  let turnedDown = 0;
  const app = express()
    .use(
      rateLimit({
        windowMs: WINDOW,
        limit: LIMIT,
        legacyHeaders: isLegacy,
        standardHeaders: !isLegacy && style,
        handler(_, response) {
          turnedDown++;
          response.sendStatus(429);
        },
      }),
    )
    .get("/items/:id", (request, response) => response.json(request.params));
  await withServer(app, async (url) => {
    const { api } = new Headgate(url).use([rateLimitPlugin()]);
    const started = performance.now();
    const results = await Promise.all(
      Array.from({ length: CALLS }, (_, id) => api("items/:id").GET({ params: { id } })),
    );
    const ratio = (performance.now() - started) / IDEAL;
    report(`${style}, 429s`, turnedDown, { most: 0 });
    report(`${style}, failures`, results.filter(({ ok }) => !ok).length, { most: 0 });
    report(`${style}, times the ideal 10 s`, ratio, { most: isLegacy ? 1.6 : 1.25 });
  });
}
