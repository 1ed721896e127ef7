import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { afterAll, beforeAll } from "vitest";
import { root } from "../../support/vite";

/** Bundles a program of this folder for one file's tests. Returns a function that gives its path. */
export function useWorkerBundle(name: string) {
  let folder: string;
  const getPath = () => join(folder, "worker.mjs");

  beforeAll(async () => {
    // Under node_modules, so that the worker finds the Redis clients.
    mkdirSync(join(root, "node_modules/.cache"), { recursive: true });
    folder = mkdtempSync(join(root, "node_modules/.cache/backends-"));
    await build({
      entryPoints: [join(root, "test/backends/support", name)],
      outfile: getPath(),
      tsconfig: join(root, "tsconfig.json"),
      bundle: true,
      format: "esm",
      platform: "node",
      external: ["redis", "redis5", "ioredis", "ioredis5"],
    });
  });
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return getPath;
}
