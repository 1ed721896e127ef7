import { Headgate } from "headgate";
import { authPlugin, invalidationPlugin, retryPlugin } from "headgate/plugins";
import { expect, onTestFinished, test } from "vitest";
import { serve } from "../support/loopback";

test.each([
  ["follow", undefined, [{ key: "secret" }]],
  ["error", "network", []],
  ["manual", "http", []],
] as const)("with redirect %j, what reaches another origin", async (redirect, kind, expected) => {
  const seen: object[] = [];
  const other = await serve(({ headers }, response) => {
    seen.push({ key: headers["x-api-key"], token: headers.authorization, cookie: headers.cookie });
    response.end();
  });
  const home = await serve((_, response) => response.writeHead(302, { location: other.url }).end());
  onTestFinished(other.close);
  onTestFinished(home.close);
  const headers = { "x-api-key": "secret", authorization: "Bearer 1", cookie: "session=1" };
  const result = await new Headgate(home.url, { headers, init: { redirect } }).api("file").GET();
  expect([result.error?.kind, seen]).toEqual([kind, expected]);
  expect(result.headers?.get("location") === other.url).toBe(redirect === "manual");
});

test.each([404, 429])(
  "a write redirected to a %i is sent once, and invalidates",
  async (status) => {
    const seen: string[] = [];
    const { url, close } = await serve(({ method }, response) => {
      if (method !== "POST") return response.writeHead(status, { "retry-after": 0 }).end();
      seen.push("write");
      response.writeHead(303, { location: "/orders/1" }).end();
    });
    onTestFinished(close);
    const client = new Headgate(url).use([retryPlugin({ delay: 1 }), invalidationPlugin()]);
    client.on(({ type }) => type === "invalidate" && seen.push(type));
    expect((await client.api("orders").POST()).status).toBe(status);
    expect(seen).toEqual(["write", "invalidate"]);
  },
);

test.each([undefined, 0])(
  "a write redirected to a 401 renews the session, and with retries %s is not sent again",
  async (retries) => {
    const seen: string[] = [];
    const { url, close } = await serve(({ method }, response) => {
      if (method !== "POST") return response.writeHead(401).end();
      seen.push("write");
      response.writeHead(303, { location: "/orders/1" }).end();
    });
    onTestFinished(close);
    const refresh = async () => void seen.push("refresh");
    const client = new Headgate(url).use([authPlugin({ refresh }), retryPlugin()]);
    expect((await client.api("orders").POST({ retries })).status).toBe(401);
    expect(seen).toEqual(["write", "refresh"]);
  },
);

test.each([
  [303, 1],
  [409, 0],
])(
  "a write answered %i, with redirects left to the caller, invalidates %i times",
  async (status, times) => {
    const { url, close } = await serve((_, response) =>
      response.writeHead(status, { location: "/" }).end(),
    );
    onTestFinished(close);
    const client = new Headgate(url, { init: { redirect: "manual" } }).use([invalidationPlugin()]);
    let invalidations = 0;
    client.on(({ type }) => type === "invalidate" && invalidations++);
    expect((await client.api("orders").POST()).status).toBe(status);
    expect(invalidations).toBe(times);
  },
);
