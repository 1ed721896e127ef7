import { expect } from "vitest";
import { serveApi } from "./api";
import type { Project } from "./project";

/** Checks what `projects/job/main-job.mjs` saw, and what its server did. `start` returns the former. */
export async function expectMainJob(start: (origin: string) => Promise<string>, folder?: string) {
  const api = await serveApi(folder);
  const output = await start(api.url).finally(api.close);
  expectMainJobOutcome(output, api.requests);
}

/** For a server that is already running: what the job returned, and the requests under /api. */
export function expectMainJobOutcome(output: unknown, requests: string[]) {
  expect(output).toBe(
    JSON.stringify({
      shared: [2, 2],
      cached: "cache",
      afterWrite: "Zoë & co",
      retried: 2,
      missing: [true, "http", 404, "No such order"],
    }),
  );
  expect(requests).toEqual([
    "GET /orders 200",
    "POST /orders 201",
    "GET /orders 200",
    "GET /flaky 503",
    "GET /flaky 200",
    "GET /orders/99 404",
  ]);
}

export const formats = ["import.mjs", "require.cjs"];

/** Runs the main job as a program, which must print nothing else and exit by itself. */
export const expectProgram = (project: Project, program: string, ...args: string[]) =>
  expectMainJob((origin) => project.run(program, args, { API_ORIGIN: origin }));
