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

test("a write with an Idempotency-Key is applied once", async () => {
  const create = (key: string, title: string): Promise<Response> =>
    fetch(`${demo.url}/api/issues`, {
      method: "POST",
      headers: { "idempotency-key": key },
      body: JSON.stringify({ title, description: "", label: "bug" }),
    });
  await send("PATCH", "control/conditions", { latency: 0, rateLimit: 0, failureRate: 100 });
  expect((await create("one", "Tea")).status).toBe(503);

  await send("PATCH", "control/conditions", { latency: 1000, failureRate: 0 });
  const together = await Promise.all([create("one", "Tea"), create("one", "Tea")]);
  expect(together.map(({ status }) => status).sort()).toEqual([201, 409]);

  await send("PATCH", "control/conditions", { latency: 0 });
  const repeat = await create("one", "Tea");
  expect(repeat.status).toBe(201);
  expect(await repeat.json()).toEqual(await together.find(({ ok }) => ok)!.json());
  expect((await create("one", "Coffee")).status).toBe(422);
  expect((await create("x".repeat(256), "Coffee")).status).toBe(400);
  expect((await send("GET", "api/issues/242")).status).toBe(404);
});
