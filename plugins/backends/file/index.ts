import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { Backend } from "headgate/flow";
import { check } from "headgate/kit";
import { lockThroughLimits } from "../limits/locks";
import { limitThroughStates } from "../limits/state";
import { storeEntries } from "../storage/entry";
import { createFileShelf } from "./shelf";
import { createFileStates } from "./states";

/**
 * A backend with the storage, limits and locks ports, in files that only you can read. It outlives
 * the process, and processes on one machine may share it. `directory` is made at the first write;
 * a relative one is resolved now.
 * @example createLimiter({ backend: fileBackend(".cache"), name: "github", rate })
 */
export function fileBackend(directory: string | URL): Required<Omit<Backend, "channel">> {
  const path = directory instanceof URL ? fileURLToPath(directory) : directory;
  check(path && typeof path === "string", "the directory of fileBackend", "a path or a file URL");
  const root = resolve(path);
  return {
    name: "fileBackend",
    storage: storeEntries(createFileShelf(join(root, "storage"))),
    limits: limitThroughStates(createFileStates(join(root, "limits-v1"))),
    locks: lockThroughLimits(limitThroughStates(createFileStates(join(root, "locks-v1")))),
  };
}
