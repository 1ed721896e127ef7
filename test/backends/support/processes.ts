import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { build } from "esbuild";
import { afterAll, beforeAll } from "vitest";
import { root } from "../../support/vite";
import type { Job } from "./worker";

/** Bundles the worker for this file's tests, and ends whichever of its processes are left. */
export function useWorkers() {
  const children: ChildProcess[] = [];
  let folder: string;

  beforeAll(async () => {
    // Under node_modules, so that the worker finds the Redis clients.
    mkdirSync(join(root, "node_modules/.cache"), { recursive: true });
    folder = mkdtempSync(join(root, "node_modules/.cache/backends-"));
    await build({
      entryPoints: [join(root, "test/backends/support/worker.ts")],
      outfile: join(folder, "worker.mjs"),
      tsconfig: join(root, "tsconfig.json"),
      bundle: true,
      format: "esm",
      platform: "node",
      external: ["redis", "redis5", "ioredis", "ioredis5"],
    });
  });

  afterAll(() => {
    for (const child of children) child.kill("SIGKILL");
    rmSync(folder, { recursive: true, force: true });
  });

  return (job: Job) => {
    const child = spawn(process.execPath, [join(folder, "worker.mjs"), JSON.stringify(job)], {
      stdio: ["pipe", "pipe", "inherit"],
    });
    children.push(child);
    const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
    const exited = once(child, "exit").then(([code]) => code as number | null);
    return {
      exited,
      /** The next value that it printed, or `undefined` after the last. */
      async next() {
        const { value, done } = await lines.next();
        return done ? undefined : JSON.parse(value);
      },
      go: () => void child.stdin.end("go\n"),
      kill: () => (child.kill("SIGKILL"), exited),
    };
  };
}
