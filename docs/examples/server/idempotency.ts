import { createHash } from "node:crypto";
import type { MiddlewareHandler } from "hono";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { fail } from "./problem";

/** The first request that had a key. */
interface FirstUse {
  fingerprint: string;
  /** Missing while it runs. */
  answer?: { status: ContentfulStatusCode; text: string };
}

const MOST_KEYS = 20_000;
// A real server keeps these for each user, and stores them in the transaction of the write.
const uses = new Map<string, FirstUse>();

/** Applies a write once, however often it comes with the same `Idempotency-Key`. */
export const applyOnce: MiddlewareHandler = async (context, next) => {
  const { req } = context;
  const key = req.header("idempotency-key");
  if (key === undefined) return next();
  if (!key || key.length > 255) fail(400, "An Idempotency-Key needs 1 to 255 characters.");
  const request = `${req.method} ${req.path} ${await req.text()}`;
  const fingerprint = createHash("sha256").update(request).digest("hex");

  const first = uses.get(key);
  if (first) {
    if (first.fingerprint !== fingerprint) fail(422, "That key was used for another request.");
    if (!first.answer) fail(409, "The first request with that key is still running.");
    const { text, status } = first.answer;
    return context.body(text, status, { "content-type": "application/json" });
  }

  const use: FirstUse = { fingerprint };
  uses.set(key, use);
  if (uses.size > MOST_KEYS) uses.delete(uses.keys().next().value!);
  await next();
  const status = context.res.status as ContentfulStatusCode;
  // A 5xx here has changed nothing, so a repeat may run.
  if (status >= 500) uses.delete(key);
  else use.answer = { status, text: await context.res.clone().text() };
};
