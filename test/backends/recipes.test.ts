import { execFile } from "node:child_process";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import { fileBackend } from "headgate/node";
import { expect, it, onTestFinished } from "vitest";
import { redisPath, startRedis } from "../support/redis";
import { root } from "../support/vite";
import { rules } from "./support/contract";
import { scratchFolder } from "./support/engines";
import { recipe } from "./support/recipes";

/** Answers in the process itself, and prints each URL. */
const FETCH = "globalThis.fetch = async (url) => (console.log(url), Response.json(process.pid));";

/** Makes a script of an example. Running it gives the lines it printed, once it has ended by itself. */
async function prepare(text: string, more?: string) {
  const cwd = scratchFolder();
  symlinkSync(join(root, "node_modules"), join(cwd, "node_modules"), "junction");
  await build({
    ...recipe(text, more),
    outfile: join(cwd, "script.mjs"),
    format: "esm",
    platform: "node",
    external: ["redis"],
    banner: { js: FETCH },
  });
  const run = async (env = {}) => {
    const options = { cwd, env, timeout: 25_000 };
    const { stdout } = await promisify(execFile)(process.execPath, ["script.mjs"], options);
    return stdout.trim().split("\n");
  };
  return { cwd, run };
}

it("the manual's script counts the requests of its earlier runs", async () => {
  const { cwd, run } = await prepare("fileBackend(");
  expect([...(await run()), ...(await run())]).toHaveLength(6);
  const gate = fileBackend(join(cwd, ".cache/headgate")).limits.open("orders");
  const waitUnder = (limit: number) => gate.peek(rules({ rates: [{ limit, per: 3_600_000 }] }), 1);
  expect(await waitUnder(6)).toBeGreaterThan(0);
  expect(await waitUnder(7)).toBe(0);
});

it.skipIf(!redisPath)("the manual's fleet loads a price once, and shuts down", async () => {
  const redis = await startRedis();
  onTestFinished(redis.close);
  const { run } = await prepare(
    "redisBackend(",
    "console.log(await ({ priceOf }).priceOf(7)); await shutDown();",
  );
  const lines = (await Promise.all([1, 2, 3].map(() => run({ REDIS_URL: redis.url })))).flat();
  const prices = lines.filter((line) => line !== "https://api.example.com/prices/7");
  expect([lines.length, prices]).toEqual([4, Array(3).fill(prices[0])]);
});
