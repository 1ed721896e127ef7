import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { onTestFinished } from "vitest";
import { serve } from "../../support/loopback";
import type { FleetJob } from "./fleet-worker";
import { useWorkerBundle } from "./worker-bundle";

/** Bundles the fleet's worker. Returns a function that starts one, and resolves once it is ready. */
export function useFleet() {
  const getPath = useWorkerBundle("fleet-worker.ts");

  return async (job: FleetJob) => {
    const child = spawn(process.execPath, [getPath(), JSON.stringify(job)]);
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
