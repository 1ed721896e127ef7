import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { build } from "esbuild";
import { afterAll, beforeAll, onTestFinished } from "vitest";
import { serve } from "../../support/loopback";
import { root } from "../../support/vite";
import type { FleetJob } from "./fleet-worker";

/** Bundles the fleet's worker. Returns a function that starts one, and resolves once it is ready. */
export function useFleet() {
  let folder: string;

  beforeAll(async () => {
    // Under node_modules, so that the worker finds the Redis clients.
    mkdirSync(join(root, "node_modules/.cache"), { recursive: true });
    folder = mkdtempSync(join(root, "node_modules/.cache/fleet-"));
    await build({
      entryPoints: [join(root, "test/backends/support/fleet-worker.ts")],
      outfile: join(folder, "worker.mjs"),
      tsconfig: join(root, "tsconfig.json"),
      bundle: true,
      format: "esm",
      platform: "node",
      external: ["redis", "redis5", "ioredis", "ioredis5"],
    });
  });
  afterAll(() => rmSync(folder, { recursive: true, force: true }));

  return async (job: FleetJob) => {
    const child = spawn(process.execPath, [join(folder, "worker.mjs"), JSON.stringify(job)]);
    onTestFinished(() => void child.kill("SIGKILL"));
    let errors = "";
    child.stderr.on("data", (chunk) => (errors += chunk));
    const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
    const closed = once(child, "close");
    await lines.next();
    return {
      /** Lets it make its calls. Resolves once it has exited. */
      async run() {
        child.stdin.end("go\n");
        const { value = "[]" } = await lines.next();
        const [code] = await closed;
        return { outcomes: JSON.parse(value) as string[], code, errors };
      },
      kill: () => (child.kill("SIGKILL"), closed),
    };
  };
}

interface Arrival {
  id: string;
  key: string;
  time: number;
}

/** What an API says to a call. With `until`, the response is held back for that. */
export interface Answer {
  status?: number;
  headers?: Record<string, string | number>;
  until?: Promise<unknown>;
}

/** A loopback API that lasts for one test, and notes what it is sent. */
export async function serveApi(decide: (arrival: Arrival) => Answer) {
  const arrivals: Arrival[] = [];
  const applied: string[] = [];
  const { url, close } = await serve(async (request, response) => {
    const id = request.url!.split("/").at(-1)!;
    const key = request.headers.authorization!.replace("Bearer ", "");
    const arrival = { id, key, time: Date.now() };
    arrivals.push(arrival);
    const { status = 200, headers, until } = decide(arrival);
    if (status === 200) applied.push(id);
    await until;
    response.writeHead(status, headers).end();
  });
  onTestFinished(close);
  return { url, arrivals, applied };
}
