import type { AnySelector, Backend, Call, CallEvent, Plugin, Selector } from "headgate";
import type { RecordFault } from "headgate/flow";
import { check, checkNumbers, requirePort } from "headgate/kit";
import { warnOfUnknownOptions } from "../../core/internal";
import { PERSIST_PRIORITY } from "../priorities";
import { createInvalidationLog } from "./invalidation-log";
import { createKeyedWriteQueue } from "./keyed-write-queue";
import { createNameResolver } from "./name-resolver";
import { openPersistedStore, type PersistedStoreOptions } from "./persisted-store";
import { createPersister } from "./persister";
import { createReadTimeout } from "./read-timeout";

/** One day, in milliseconds. */
const DEFAULT_MAX_AGE = 86_400_000;

type SelectedData<Given> = Given extends (api: never) => infer Selected
  ? Selected extends Call<infer Data, unknown, unknown, unknown>
    ? Data
    : never
  : never;

declare module "headgate" {
  interface PluginMethods<Schema, DefaultError, Installed> {
    /** Resolves when the storage writes started so far have ended. It never rejects. */
    flush(): Promise<void>;
    /**
     * The stored data of each call, fresh or not, or `undefined` where there is none. Nothing is
     * sent, and nothing is loaded into memory.
     */
    peekStored<const Selectors extends readonly Selector<Schema, DefaultError, Installed>[]>(
      selectors: Selectors,
    ): Promise<{
      -readonly [Index in keyof Selectors]: SelectedData<Selectors[Index]> | undefined;
    }>;
  }
  interface EventFields {
    /** A stored response was loaded into memory. Unless it is `stale`, it answers the call. */
    restore: CallEvent & { stale: boolean };
    /** The storage failed or was slow, or a record was unusable. No call fails because of it. */
    "storage-fault": Omit<RecordFault, "key">;
  }
}

/** The configuration of {@link persistPlugin}. */
export interface PersistConfig {
  /** Where responses are kept. It needs the storage port. */
  backend: Backend;
  /** Milliseconds, counted from the fetch, for which a response is kept. Default 86,400,000 (a day). */
  maxAge?: number;
  /** Responses stored under another version are dropped. Change it with their shape. Default: none. */
  version?: string | number;
}

/**
 * Stores responses in a backend, so that they survive eviction, a reload or a restart. Responses
 * to calls with credentials, and those of forks, are stored only under a `scope`.
 *
 * Restored data becomes stale when a read gives it a new tag. A record that arrives after the
 * lookup timeout still shows. A record in a newer format is removed only by `reset()` and
 * `clearCache()`, and no request or write that was under way brings back a record that those
 * dropped.
 *
 * Of two tabs' responses, the one requested later is kept. Without the locks port, two simultaneous
 * writes can leave the earlier one.
 * @example persistPlugin({ backend: browserBackend(), version: 3 })
 */
export function persistPlugin(config: PersistConfig): Plugin<"flush" | "peekStored"> {
  warnOfUnknownOptions("persistPlugin", config, ["backend", "maxAge", "version"]);
  const storage = requirePort(config?.backend, "storage", "persistPlugin");
  const { backend, maxAge = DEFAULT_MAX_AGE, version = null } = config;
  checkNumbers({ maxAge }, 1);
  const isVersion = version === null || typeof version === "string" || Number.isFinite(version);
  check(isVersion, "version", "a string or a number");

  // Shared by the client and its forks.
  const withReadTimeout = createReadTimeout();
  const storeOptions: PersistedStoreOptions = {
    storage,
    locks: backend.locks,
    maxAge,
    version,
    invalidations: createInvalidationLog(),
    writeQueue: createKeyedWriteQueue(),
  };

  return {
    name: "persist",
    priority: PERSIST_PRIORITY,
    setup(host) {
      const persisted = openPersistedStore(host, storeOptions);
      const names = createNameResolver(host);
      const persister = createPersister(host, persisted, names, withReadTimeout);

      async function peekOne(selector: AnySelector): Promise<unknown> {
        const name = names.nameOfBuilt(host.build(selector));
        if (name === undefined) return undefined;
        const { entry } = await persisted.find(name, []);
        return entry?.data;
      }

      async function peekStored(selectors: readonly AnySelector[]): Promise<unknown[]> {
        check(Array.isArray(selectors), "the argument of peekStored", "a list of selectors");
        const owner = host.owner();
        const found = await Promise.all(selectors.map(peekOne));
        // If the user changed meanwhile, the data is the previous user's.
        return found.map((data) => (host.owner() === owner ? data : undefined));
      }

      return {
        prepare: names.trackBuilt,
        handle: persister.handle,
        methods: { flush: persisted.flush, peekStored: peekStored as never },
        dispose() {
          persister.stop();
          return persisted.flush();
        },
      };
    },
  };
}
