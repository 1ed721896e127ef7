import { readFileSync, readlinkSync } from "node:fs";
import { hostname, uptime } from "node:os";
import { hashName } from "./files";

const SCOPE_LENGTH = 24;
const PROCESS_TAG = /@([\da-f]{24})\.([1-9]\d*)$/;

/** What tells this boot and pid namespace from any other, on the platforms where that is known. */
function describeScope(): string | undefined {
  if (process.platform === "linux") {
    // Containers share the boot id, and different machines the number of a namespace.
    const bootId = readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim();
    return bootId && `${bootId} ${readlinkSync("/proc/self/ns/pid")}`;
  }
  // macOS has no pid namespaces, so the second in which it booted is enough.
  if (process.platform === "darwin") return String(Math.floor(Date.now() / 1000) - uptime());
  return undefined;
}

/**
 * A hash that is equal for two processes only if a pid means the same to both. It is not cached,
 * because a process can be restored from a snapshot somewhere else.
 */
function readScope(): string | undefined {
  try {
    const scope = describeScope();
    return scope ? hashName(`${hostname()} ${scope}`).slice(0, SCOPE_LENGTH) : undefined;
  } catch {
    return undefined;
  }
}

/** Whether `pid` has ended, and only waits for its parent to collect its exit code. */
function isZombie(pid: number): boolean {
  try {
    // Several numbers here mean that /proc shows the pids of an outer namespace.
    if (!/^NSpid:\s+\d+$/m.test(readFileSync("/proc/self/status", "utf8"))) return false;
    const status = readFileSync(`/proc/${pid}/status`, "utf8");
    // The state is that of the main thread, which others may outlive.
    return /^State:\s+Z/m.test(status) && /^Threads:\s+1$/m.test(status);
  } catch {
    return false;
  }
}

/** A suffix that marks an id as this process's, or `""` if no other process could check it. */
export function processTag(): string {
  const scope = readScope();
  return scope ? `@${scope}.${process.pid}` : "";
}

/**
 * Whether `id` ends with the tag of a process that is certainly dead. A pid that is in use counts as
 * alive, although it may have been reused, or the holder may be a worker thread that has ended.
 */
export function isOfDeadProcess(id: string): boolean {
  const [, scope, digits] = PROCESS_TAG.exec(id) ?? [];
  const pid = Number(digits);
  if (!scope || pid === process.pid || scope !== readScope()) return false;
  try {
    // Signal 0 sends nothing. It only checks that the process exists.
    process.kill(pid, 0);
  } catch (error) {
    // EPERM means that it exists, and belongs to another user.
    return (error as NodeJS.ErrnoException).code === "ESRCH";
  }
  return isZombie(pid);
}
