import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { Backend } from "headgate/flow";
import { check } from "headgate/kit";
import { createStoredLimits } from "../limits/state-store";
import { createExpiringStorage } from "../storage/expiring";
import { createFileDurableStore } from "./durable-store";
import { createFileLocks } from "./locks";
import { createFileTextStore } from "./storage";
import { createFileStateStore } from "./state-store";

/**
 * A backend with the storage, limits and locks ports, in files that only you can read. It outlives
 * the process, and processes on one machine may share it. `directory` is made at the first write;
 * a relative one is resolved now.
 *
 * File names are hashes. Files have mode 600 and folders 700. Only durable keys are synced to disk,
 * so a power cut can lose the latest changes to others. A process sweeps expired files at its first
 * write, and then at most every ten minutes.
 *
 * On Linux and macOS, a dead process's lock is free at once, and a waiting process notices within
 * 250 ms. The 10 s lease applies instead on other platforms, and when the holder is in another
 * container, is a worker thread of a live process, runs Headgate 1.0, or has a pid that was reused.
 * @example createLimiter({ backend: fileBackend(".cache"), name: "github", rate })
 */
export function fileBackend(directory: string | URL): Required<Omit<Backend, "channel">> {
  const path = directory instanceof URL ? fileURLToPath(directory) : directory;
  check(path && typeof path === "string", "the directory of fileBackend", "a path or a file URL");
  const root = resolve(path);

  return {
    name: "fileBackend",
    storage: createExpiringStorage(
      createFileTextStore(join(root, "storage")),
      createFileDurableStore(join(root, "durable-v1")),
    ),
    limits: createStoredLimits(createFileStateStore(join(root, "limits-v1"))),
    locks: createFileLocks(join(root, "locks-v1")),
  };
}
