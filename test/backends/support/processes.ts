import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { afterAll } from "vitest";
import type { Job } from "./worker";
import { useWorkerBundle } from "./worker-bundle";

/** Bundles the worker for this file's tests, and ends whichever of its processes are left. */
export function useWorkers() {
  const children: ChildProcess[] = [];
  const getPath = useWorkerBundle("worker.ts");

  afterAll(() => {
    for (const child of children) child.kill("SIGKILL");
  });

  return (job: Job) => {
    const child = spawn(process.execPath, [getPath(), JSON.stringify(job)], {
      stdio: ["pipe", "pipe", "inherit"],
    });
    children.push(child);
    const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
    const exited = once(child, "exit").then(([code]) => code as number | null);
    return {
      exited,
      pid: child.pid!,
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
