import type { AnySelector, Backend, Call, CallEvent, Plugin, Selector } from "headgate";
import type { RecordFault } from "headgate/flow";
import { check, checkNumbers, requirePort } from "headgate/kit";
import { createKeeper } from "./keeper";
import { createLanes } from "./lanes";
import { createMarks } from "./marks";
import { createNaming } from "./naming";
import { createPatience } from "./patience";
import { openShelf, type ShelfParts } from "./shelf";

type SelectedData<Given> = Given extends (api: never) => infer Selected
  ? Selected extends Call<infer Data, unknown, unknown, unknown>
    ? Data
    : never
  : never;

declare module "headgate" {
  interface PluginMethods<Schema, DefaultError, Installed> {
    /** Resolves when the storage writes begun so far have ended. It never rejects. */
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
    /** The storage failed or was slow, or a record was unusable. No call fails for it. */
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
 * Keeps responses in a backend, so that they outlast eviction, a reload or the process. Responses
 * to calls with credentials, and those of forks, are kept only under a `scope`.
 * @example persistPlugin({ backend: browserBackend(), version: 3 })
 */
export function persistPlugin(config: PersistConfig): Plugin<"flush" | "peekStored"> {
  const storage = requirePort(config?.backend, "storage", "persistPlugin");
  const { backend, maxAge = 86_400_000, version = null } = config;
  checkNumbers({ maxAge }, 1);
  const isVersion = version === null || typeof version === "string" || Number.isFinite(version);
  check(isVersion, "version", "a string or a number");
  const patiently = createPatience();
  const parts: ShelfParts = {
    storage,
    locks: backend.locks,
    maxAge,
    version,
    marks: createMarks(),
    writes: createLanes(),
  };

  return {
    name: "persist",
    priority: -10,
    setup(host) {
      const shelf = openShelf(host, parts);
      const naming = createNaming(host);
      const { handle, stop } = createKeeper(host, shelf, naming, patiently);

      async function peekOne(selector: AnySelector): Promise<unknown> {
        const name = naming.nameOfBuilt(host.build(selector));
        return name && (await shelf.find(name, [])).entry?.data;
      }

      async function peekStored(selectors: readonly AnySelector[]): Promise<unknown[]> {
        check(Array.isArray(selectors), "the argument of peekStored", "a list of selectors");
        const owner = host.owner();
        const found = await Promise.all(selectors.map(peekOne));
        return found.map((data) => (host.owner() === owner ? data : undefined));
      }

      return {
        prepare: naming.noteBuilt,
        handle,
        methods: { flush: shelf.flush, peekStored: peekStored as never },
        dispose() {
          stop();
          return shelf.flush();
        },
      };
    },
  };
}
