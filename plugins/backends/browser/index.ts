import type { Backend, LimitsPort, LocksPort } from "headgate/flow";
import { check } from "headgate/kit";
import { createLeaseLocks } from "../limits/locks";
import { createStoredLimits } from "../limits/state-store";
import { createExpiringStorage } from "../storage/expiring";
import { createBroadcastPort } from "./channel";
import { createDatabaseDurableStore, createDatabaseTextStore, openTable } from "./database";
import { createDatabaseStateStore } from "./state-store";

/** Options of {@link browserBackend}. */
export interface BrowserBackendOptions {
  /** Tabs share everything when their backends have the same name. Default `"default"`. */
  readonly name?: string;
}

/** Web Locks where the page may use them, and `fallback` where it may not. */
function preferWebLocks(namespace: string, fallback: LocksPort): LocksPort {
  return {
    async run(name, work, signal) {
      let hasWorkStarted = false;
      try {
        const locks = globalThis.navigator?.locks;
        if (locks) {
          return await locks.request(namespace + name, { signal }, () => {
            hasWorkStarted = true;
            return work();
          });
        }
      } catch (error) {
        // An error from before the work started is the lock's, so the fallback can try.
        if (hasWorkStarted) throw error;
      }
      return fallback.run(name, work, signal);
    },
  };
}

/**
 * A backend with all four ports, shared by the tabs and workers of an origin through IndexedDB, Web
 * Locks and `BroadcastChannel`. It opens nothing until it is used, so a module that also runs on a
 * server may make one. Without IndexedDB, storage is a miss and limits hold for this tab alone.
 *
 * Without Web Locks, as over plain HTTP, locks are leases in IndexedDB. A frozen page gets `onGap`
 * when it resumes. Durable keys are committed with `durability: "strict"`.
 * @example client.use([persistPlugin({ backend }), syncPlugin({ backend })])
 */
export function browserBackend({
  name = "default",
}: BrowserBackendOptions = {}): Required<Backend> {
  check(name && typeof name === "string", "the name of browserBackend", "a non-empty string");
  const qualifiedName = (part: string): string => `headgate:${part}:${name}`;
  const openLimits = (part: string): LimitsPort =>
    createStoredLimits(
      createDatabaseStateStore(
        openTable(qualifiedName(part)),
        createBroadcastPort(qualifiedName(part)),
      ),
    );

  return {
    name: "browserBackend",
    storage: createExpiringStorage(
      createDatabaseTextStore(openTable(qualifiedName("storage"))),
      createDatabaseDurableStore(openTable(qualifiedName("durable-v1"))),
    ),
    limits: openLimits("limits-v1"),
    locks: preferWebLocks(
      `headgate:${JSON.stringify(name)}:`,
      createLeaseLocks(openLimits("locks-v1")),
    ),
    channel: createBroadcastPort(qualifiedName("channel-v1")),
  };
}
