import { Headgate } from "headgate";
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
