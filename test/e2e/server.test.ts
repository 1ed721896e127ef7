import { afterAll, beforeAll, expect, test } from "vitest";
import { serve } from "../support/loopback";
import { startDemo } from "./start";

let busy: Awaited<ReturnType<typeof serve>>;
let demo: Awaited<ReturnType<typeof startDemo>>;

const send = (method: string, path: string, body?: unknown) =>
  fetch(`${demo.url}/${path}`, { method, body: JSON.stringify(body) });

beforeAll(async () => {
  busy = await serve((_, response) => response.end());
  demo = await startDemo(new URL(busy.url).port);
});

afterAll(async () => {
  await Promise.all([busy?.close(), demo?.stop()]);
});

test("with PORT busy, the demo says so and serves from another loopback port", async () => {
  expect(demo.output()).toContain(`Port ${new URL(busy.url).port} is not available`);
  expect(demo.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  expect(await (await fetch(demo.url)).text()).toContain("/assets/react.js");
});

test("a PORT that is no port is named", async () => {
  await expect(startDemo("eighty")).rejects.toThrow(/exited with 1: PORT must be .* not "eighty"/);
});

test.each([
  ["POST", "api/issues", undefined, 400, /JSON object/],
  ["POST", "api/issues", { title: " " }, 422, /title/],
  ["POST", "api/issues", { title: "A", description: "", label: "tea" }, 422, /label/],
  ["PATCH", "api/issues/1", { status: "gone" }, 422, /status/],
  ["GET", "api/issues/9999", undefined, 404, /no such issue/],
  ["PATCH", "control/conditions", { latency: -1 }, 422, /latency/],
  ["PATCH", "control/conditions", { speed: 1 }, 422, /speed/],
])("%s %s with %j is answered %i", async (method, path, body, status, message) => {
  const response = await send(method, path, body);
  expect(response.status).toBe(status);
  expect((await response.json()).message).toMatch(message);
});

test("the rate limit is real: a client that ignores it gets a 429", async () => {
  await send("PATCH", "control/conditions", { latency: 0, rateLimit: 2 });
  const responses = await Promise.all(
    Array.from({ length: 20 }, () => send("GET", "api/issues/1")),
  );
  const limited = responses.find(({ status }) => status === 429);
  expect(limited?.headers.get("ratelimit")).toMatch(/^limit=2, remaining=0, reset=[12]$/);
  expect(limited?.headers.get("retry-after")).toMatch(/^[12]$/);
});
