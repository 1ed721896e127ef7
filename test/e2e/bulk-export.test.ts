import { spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import type { ServerResponse } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { build } from "esbuild";
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from "vitest";
import { serve } from "../support/loopback";
import { root } from "../support/vite";

const IDS = Array.from({ length: 30 }, (_, index) => index + 1);
const orderOf = (id: number) => ({ id, item: "Maté" });
let folder: string;
let fileCount = 0;

beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), "headgate-bulk-"));
  // Built from the source, since another suite may be rewriting `dist`.
  const contents = `
    import { main } from "./docs/examples/bulk/main";
    if (process.env.COLUMNS) Object.assign(process.stderr, { isTTY: true, columns: +process.env.COLUMNS });
    process.exitCode = await main(process.argv.slice(2));`;
  await build({
    stdin: { contents, resolveDir: root },
    tsconfig: join(root, "tsconfig.json"),
    outfile: join(folder, "export.mjs"),
    bundle: true,
    platform: "node",
    format: "esm",
  });
});
afterAll(() => rmSync(folder, { recursive: true }));

function start(args: string[], { script = join(folder, "export.mjs"), columns = "" } = {}) {
  const env = { ...process.env, COLUMNS: columns };
  const child = spawn(process.execPath, [script, ...args], { env, timeout: 25_000 });
  onTestFinished(() => void child.kill("SIGKILL"));
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
  return {
    child,
    prints: (text: RegExp) => vi.waitFor(() => expect(output).toMatch(text), 15_000),
    ended: once(child, "close").then(([code]) => ({ code, output })),
  };
}

/** An API of 30 orders. `intercept` may answer for an order, given how many were asked for so far. */
async function setUp(intercept?: (response: ServerResponse, count: number) => unknown) {
  const state = { asked: [] as number[], intercept };
  const api = await serve(({ url }, response) => {
    const id = Number(url!.split("/")[2]);
    response.setHeader("content-type", "application/json");
    if (id) state.intercept?.(response, state.asked.push(id));
    if (id && !state.intercept) state.asked.push(id);
    if (!response.writableEnded) response.end(JSON.stringify(id ? orderOf(id) : IDS));
  });
  onTestFinished(api.close);
  const out = join(folder, `${++fileCount}.ndjson`);
  const args = ["--url", api.url, "--out", out];
  const saved = () =>
    readFileSync(out, "utf8")
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line) as { id: number })
      .sort((a, b) => a.id - b.id);
  async function expectToResume(had = saved().map(({ id }) => id)) {
    Object.assign(state, { asked: [], intercept: undefined });
    const { code, output } = await start(args).ended;
    expect(output).toContain(`] ${had.length}/30`);
    expect(output).toContain("Done: 30 orders");
    expect(code).toBe(0);
    expect(saved()).toEqual(IDS.map(orderOf));
    expect(state.asked.sort((a, b) => a - b)).toEqual(IDS.filter((id) => !had.includes(id)));
  }
  return { api, args, out, saved, expectToResume };
}

/** Twelve orders, and then none for `reset` seconds. */
const quota = (reset: number) => (response: ServerResponse, count: number) => {
  response.setHeader("ratelimit-limit", 12);
  response.setHeader("ratelimit-remaining", Math.max(0, 12 - count));
  response.setHeader("ratelimit-reset", reset);
  if (count > 12) response.writeHead(429).end("{}");
};

it.each([
  ["SIGINT", 130],
  ["SIGTERM", 143],
  ["SIGKILL", null],
] as const)("says why it waits, and resumes after %s", async (signal, expected) => {
  const { args, saved, expectToResume } = await setUp(quota(50));
  const run = start(args);
  await run.prints(/\[#{6}-{10}\] 12\/30 {2}1 min \d+ s left {2}quota spent, renews in \d+ s\n/);
  run.child.kill(signal);
  const { code, output } = await run.ended;
  expect(code).toBe(expected);
  expect(output).not.toContain("\r");
  if (expected) expect(output).toContain("Interrupted.\n12 orders are saved");
  expect(saved()).toHaveLength(12);
  await expectToResume();
});

it.each([
  ["in the id", '{"i'],
  ["in a character", Buffer.from('{"id":2,"item":"Maté').subarray(0, -1)],
  ["before the line break", JSON.stringify(orderOf(2))],
])("fetches an order again whose line was cut %s", async (_, unfinished) => {
  const { out, expectToResume } = await setUp();
  writeFileSync(out, `${JSON.stringify(orderOf(7))}\n`);
  appendFileSync(out, unfinished);
  await expectToResume([7]);
  await expectToResume(IDS);
});

it("gets past a bare 429, and redraws one line on a terminal", async () => {
  const { args, saved } = await setUp(
    (response, count) => count === 5 && response.writeHead(429).end("{}"),
  );
  const { code, output } = await start(args, { columns: "70" }).ended;
  expect(code).toBe(0);
  const [bar] = output.split("\n");
  expect(bar).toContain("rate-limited, paused for 1 s");
  for (const line of bar!.split("\r")) expect(line.replace("\x1b[K", "").length).toBeLessThan(70);
  expect(saved()).toEqual(IDS.map(orderOf));
});

it("stops when the quota returns too late, and keeps what it has", async () => {
  const { args, saved, expectToResume } = await setUp(quota(5400));
  const { code, output } = await start(args).ended;
  expect(output).toMatch(/rate limit allows no more calls for 1 h (29|30) min\./);
  expect(output).toContain("12 orders are saved");
  expect(code).toBe(1);
  expect(saved()).toHaveLength(12);
  await expectToResume();
});

it("stops when the server is gone, and keeps what it has", async () => {
  const { api, args, saved, expectToResume } = await setUp((_, count) => {
    if (count === 25) void api.close();
  });
  const { code, output } = await start(args).ended;
  expect(output).toContain("The server cannot be reached.");
  expect(code).toBe(1);
  expect(saved().length).toBeGreaterThan(10);
  await once(api.server.listen(Number(new URL(api.url).port), "127.0.0.1"), "listening");
  await expectToResume();
});

it.each(["name,age\nAda,36\n", '{"name":"Ada"}'])("leaves the file %j alone", async (text) => {
  const { args, out } = await setUp();
  writeFileSync(out, text);
  const { code, output } = await start(args).ended;
  expect(output).toContain(`Line 1 of ${out} is not an order.`);
  expect(code).toBe(2);
  expect(readFileSync(out, "utf8")).toBe(text);
});

it.each([["--fast"], ["--url", "shop"]])("names the wrong option %s", async (...args) => {
  const { code, output } = await start(args).ended;
  expect(output.split("\n")[0]).toContain(args[0]);
  expect(code).toBe(2);
});

// Given a tarball, no suite builds again, so `dist` stays as it is.
it.runIf(process.env.HEADGATE_TARBALL)("runs on the built package and its own API", async () => {
  const script = join(root, "docs/examples/bulk/start.mjs");
  const run = start(["--out", join(folder, "own.ndjson")], { script });
  await run.prints(/\d+\/600 .* quota spent/);
  run.child.kill("SIGINT");
  expect((await run.ended).code).toBe(130);
});
