import type { Backend, LimitsPort, LocksPort } from "headgate/flow";
import { check } from "headgate/kit";
import { lockThroughLimits } from "../limits/locks";
import { limitThroughStates } from "../limits/state";
import { storeEntries } from "../storage/entry";
import { createBroadcast } from "./channel";
import { createDatabaseShelf, openTable } from "./database";
import { createDatabaseStates } from "./states";

/** Options of {@link browserBackend}. */
export interface BrowserBackendOptions {
  /** Tabs share everything when their backends have the same name. Default `"default"`. */
  readonly name?: string;
}

/** Web Locks where the page may use them, and `fallback` where it may not. */
function preferWebLocks(namespace: string, fallback: LocksPort): LocksPort {
  return {
    async run(name, work, signal) {
      let started = false;
      try {
        const locks = globalThis.navigator?.locks;
        if (locks) {
          return await locks.request(namespace + name, { signal }, () => {
            started = true;
            return work();
          });
        }
      } catch (error) {
        if (started) throw error;
      }
      return fallback.run(name, work, signal);
    },
  };
}

/**
 * A backend with all four ports, shared by the tabs and workers of an origin through IndexedDB, Web
 * Locks and `BroadcastChannel`. It opens nothing until it is used, so a module that also runs on a
 * server may make one. Without IndexedDB, storage is a miss and limits hold for this tab alone.
 * @example client.use([persistPlugin({ backend }), syncPlugin({ backend })])
 */
export function browserBackend({
  name = "default",
}: BrowserBackendOptions = {}): Required<Backend> {
  check(name && typeof name === "string", "the name of browserBackend", "a non-empty string");
  const nameOf = (part: string): string => `headgate:${part}:${name}`;
  const openLimits = (part: string): LimitsPort =>
    limitThroughStates(
      createDatabaseStates(openTable(nameOf(part)), createBroadcast(nameOf(part))),
    );

  return {
    name: "browserBackend",
    storage: storeEntries(createDatabaseShelf(openTable(nameOf("storage")))),
    limits: openLimits("limits-v1"),
    locks: preferWebLocks(
      `headgate:${JSON.stringify(name)}:`,
      lockThroughLimits(openLimits("locks-v1")),
    ),
    channel: createBroadcast(nameOf("channel-v1")),
  };
}
