import { setTimeout as sleep } from "node:timers/promises";
import { Hono, type MiddlewareHandler } from "hono";
import type { Conditions } from "../common/schema";
import { fail, readFields } from "./problem";

const WINDOW = 2000;
const highest: Conditions = { latency: 2000, failureRate: 100, rateLimit: 100 };
const conditions: Conditions = { latency: 200, failureRate: 0, rateLimit: 40 };
let quota = { used: 0, endsAt: 0 };

/** Reads and changes the conditions. */
export const control = new Hono()
  .get("/conditions", (context) => context.json(conditions))
  .patch("/conditions", async (context) => {
    const changes = await readFields(context);
    for (const [name, value] of Object.entries(changes)) {
      if (!Object.hasOwn(highest, name)) fail(422, `There is no condition called "${name}".`);
      const most = highest[name as keyof Conditions];
      if (typeof value !== "number" || !Number.isInteger(value) || value < 0 || value > most) {
        fail(422, `${name} must be a whole number from 0 to ${most}.`);
      }
    }
    return context.json(Object.assign(conditions, changes));
  });

/** A fixed window, announced in the IETF's `RateLimit` header. */
export const limitRate: MiddlewareHandler = async (context, next) => {
  const limit = conditions.rateLimit;
  if (!limit) return next();
  const now = performance.now();
  if (now >= quota.endsAt) quota = { used: 0, endsAt: now + WINDOW };
  const remaining = limit - ++quota.used;
  const reset = Math.ceil((quota.endsAt - now) / 1000);
  context.header(
    "RateLimit",
    `limit=${limit}, remaining=${Math.max(0, remaining)}, reset=${reset}`,
  );
  if (remaining >= 0) return next();
  context.header("Retry-After", String(reset));
  fail(429, "Too many requests.");
};

export const addLatency: MiddlewareHandler = async (_, next) => {
  await sleep(conditions.latency);
  await next();
};

export const failSome: MiddlewareHandler = async (_, next) => {
  if (Math.random() * 100 < conditions.failureRate) fail(503, "The server is having trouble.");
  await next();
};
