import { build } from "esbuild";
import type { ClientEvent } from "headgate";
import { adaptivePlugin, type AdaptiveConfig } from "headgate/plugins";
import { describe, expect, it } from "vitest";
import { finish, times, useVirtualTime } from "../flow/limiter/clock";
import { elapse, json, setUp, type Exchange } from "../support/api";

const status =
  (code: number, headers = {}) =>
  () =>
    json({}, { status: code, headers });

/** A client that refuses whenever it may, after twenty calls that were answered by `answer`. */
async function afterTwenty(answer: (exchange: Exchange) => unknown, config: AdaptiveConfig = {}) {
  const made = setUp([adaptivePlugin({ random: () => 0, ...config })], { answer, timeout: 100 });
  const read = (id: number, options = {}) =>
    made.api("orders/:id").GET({ params: { id }, ...options });
  const calls = Promise.all(times(20, () => read(1)));
  await elapse(100);
  await calls;
  const isRefused = async (call: ReturnType<typeof read>) => {
    await elapse(100);
    return (await call).error?.kind === "refused";
  };
  return { ...made, read, isRefused };
}

describe("adaptivePlugin", () => {
  useVirtualTime();

  it.each<[string, (exchange: Exchange) => unknown, boolean]>([
    ["a 500", status(500), true],
    ["a lost connection", (exchange) => exchange.drop(), true],
    ["a timeout", () => new Promise(() => {}), true],
    ["a 429 that names no wait", status(429), true],
    ["a 429 that names a wait", status(429, { "retry-after": "1" }), false],
    ["a 404", status(404), false],
  ])("counts %s as overload or not", async (_, answer, expected) => {
    const { read, isRefused } = await afterTwenty(answer);
    expect(await isRefused(read(1))).toBe(expected);
  });

  it("refuses without sending, in forks too, and probes a second later", async () => {
    const { client, read, sent } = await afterTwenty(status(503));
    const events: ClientEvent[] = [];
    client.on((event) => event.type === "adaptive" && events.push(event));
    const refusal = { kind: "refused", reason: "overload", retryAt: Date.now() + 900 };
    expect((await read(1)).error).toMatchObject(refusal);
    const forked = client.fork({}).api("orders/:id");
    expect((await forked.GET({ params: { id: 1 } })).error).toMatchObject(refusal);
    expect(sent).toHaveLength(20);
    expect(events).toMatchObject([{ group: "/orders/:id", allowed: false, probability: 20 / 21 }]);
    expect((await read(1, { adaptive: false })).status).toBe(503);
    await elapse(900);
    expect((await read(1)).status).toBe(503);
  });

  it.each<[AdaptiveConfig["group"], boolean[]]>([
    ["origin", [true, true, true]],
    [undefined, [true, true, false]],
    ["path", [true, false, false]],
    ["url", [false, false, false]],
    [(request) => request.method, [true, true, true]],
  ])("groups by %s", async (group, expected) => {
    const { api, read, isRefused } = await afterTwenty(status(500), { group });
    const calls = [read(1, { query: { page: 2 } }), read(2), api("users").GET()];
    expect(await Promise.all(calls.map(isRefused))).toEqual(expected);
  });

  it("takes the user's rule of overload", async () => {
    const isOverload: AdaptiveConfig["isOverload"] = (result) => result.status === 418;
    const { read, isRefused } = await afterTwenty(status(418), { isOverload });
    expect(await isRefused(read(1))).toBe(true);
  });

  it("refuses at set-up a rule of overload that it could not call", () => {
    expect(() => adaptivePlugin({ isOverload: false as never })).toThrow(
      "isOverload must be a function",
    );
  });

  it("does not count aborted calls", async () => {
    const { api, sent } = setUp([adaptivePlugin({ random: () => 0 })]);
    const controller = new AbortController();
    const calls = Promise.all(times(30, () => api("a").GET({ signal: controller.signal })));
    await elapse();
    controller.abort();
    await calls;
    await finish(api("a").GET());
    expect(sent).toHaveLength(31);
  });
});

it("brings no limiter into a bundle, and a limiter brings no storage", async () => {
  const bundle = async (contents: string) => {
    const stdin = { contents, resolveDir: process.cwd(), loader: "ts" } as const;
    const options = { stdin, bundle: true, write: false, tsconfig: "tsconfig.json" } as const;
    return (await build({ ...options, format: "esm" })).outputFiles[0]!.text;
  };
  const adaptive = await bundle('export { adaptivePlugin } from "./plugins/index"');
  const limiter = await bundle('export { createLimiter } from "./core/flow/index"');
  expect([adaptive, limiter].map((code) => code.includes("TaskQueue"))).toEqual([false, true]);
  expect(limiter).not.toContain("memoryStorage");
});
