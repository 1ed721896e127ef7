import {
  failure,
  type Entry,
  type Failure,
  type Next,
  type Plugin,
  type Request,
  type Result,
  type Success,
} from "headgate";
import { after, check, type Awaitable } from "headgate/kit";
import { isEdited, signatureIn } from "../../core/internal";
import { covers, describeLayer, entriesUnder, type Layer, type OptimisticCache } from "./layer";
import { createStacks } from "./stacks";

declare module "headgate" {
  interface PluginWriteOptions<Schema> {
    /**
     * Shows this write's outcome at once. Its edits leave when it fails, and otherwise stay until
     * data requested after it arrives. If the function throws, the write is not sent.
     * Default: none.
     */
    optimistic?: (cache: OptimisticCache<Schema>) => void;
  }
}

/**
 * Adds the `optimistic` option to writes. Edits are layers over the server's data: observers and
 * `peek` show them, the store never holds them, and each write's can leave without the others.
 */
export function optimisticPlugin(): Plugin<"optimistic"> {
  return {
    name: "optimistic",
    priority: -60,
    setup(host) {
      const { store } = host;
      let stacks = createStacks();
      host.on((event) => {
        // A response that is held back must not bring cleared data back in its place.
        if (event.type === "clear") stacks = createStacks();
        if (event.type === "settle" && event.key) replaceHeldBack(store.get(event.key));
        const entry = event.type === "store" ? store.get(event.key) : undefined;
        // An updater after a write may or may not repeat its edit, and only the server can tell.
        if (!entry || !isEdited(entry) || !stacks.dropEnded(entry)) return;
        const isLoading = [...host.running].some((request) => request.entry === entry);
        if (!entry.stale || !isLoading) store.refresh(entry);
      });
      const running = new Map<number, Layer & { answeredAt?: number }>();
      /** What readers show of an entry that holds nothing, as after `no-store`. */
      const unstored = new WeakMap<Entry, { version: number; response: Success }>();
      const failures = new WeakMap<Entry, [cause: unknown, failure: Failure]>();

      /** Data read during a write is held back until newer comes, and no invalidation may ask for that. */
      function replaceHeldBack(entry: Entry | undefined): void {
        if (entry && !entry.stale && stacks.overlapsEnded(entry)) store.refresh(entry);
      }

      function show(entry: Entry, stored: Success, version = entry): Success {
        const layers = [...running.values()].filter(
          (layer) => covers(layer, entry) && signatureIn(entry.key, layer.owner),
        );
        return stacks.show(entry, stored, version, layers);
      }

      function begin(request: Request, layer: Layer): void {
        running.set(request.id, layer);
        const entries = entriesUnder(host, layer);
        for (const entry of entries) {
          try {
            const viewed = unstored.get(entry);
            if (entry.status) show(entry, store.read(entry, false));
            else if (viewed?.version === entry.version) show(entry, viewed.response);
          } catch (cause) {
            // What another write's updater threw is already its readers' error.
            if (failures.get(entry)?.[0] === cause) continue;
            running.delete(request.id);
            layer.endedAt = 0;
            throw cause;
          }
        }
        entries.forEach(store.notify);
      }

      function end({ id }: Request, succeeded: boolean): void {
        const layer = running.get(id);
        if (!layer) return;
        running.delete(id);
        const entries = entriesUnder(host, layer);
        // The refetch that the write set off has already begun, so the present would be too late.
        // When a plugin answered in place of the network, its invalidation marks the moment.
        const invalidated = entries.find(({ generation }) => generation > layer.begunAt);
        const endedAt = layer.answeredAt ?? invalidated?.generation ?? store.tick();
        layer.endedAt = succeeded ? endedAt : 0;
        if (succeeded) for (const entry of entries) stacks.keep(entry, layer);
        entries.forEach(store.notify);
        entries.forEach(replaceHeldBack);
      }

      function handle(request: Request, next: Next): Awaitable<Result> {
        const { optimistic } = request.options;
        if (request.kind !== "write" || !optimistic) return next(request);
        begin(request, describeLayer(host, optimistic));
        // An aborted call resolves at once, without waiting for the chain to unwind.
        request.onChange(() => request.aborted && end(request, false));
        return after(next(request), (result) => {
          end(request, result.ok);
          return result;
        });
      }

      return {
        handle,

        prepare({ options: { optimistic } }) {
          check(!optimistic || typeof optimistic === "function", "optimistic", "a function");
        },

        attempt(request, next) {
          const layer = running.get(request.id);
          if (!layer) return next(request);
          layer.sentAt = Math.min(layer.sentAt, store.tick());
          return after(next(request), (result) => {
            layer.answeredAt = store.tick();
            return result;
          });
        },

        view(stored, request) {
          const entry = store.get(request.key);
          if (!entry || request.cause === "cursor") return stored;
          const { version } = request.entry ?? entry;
          if (!entry.status) unstored.set(entry, { version, response: stored });
          try {
            // A paged list names the version that it shows, which may be older than the entry's.
            return show(entry, stored, request.entry);
          } catch (cause) {
            if (!failures.has(entry) || failures.get(entry)![0] !== cause) {
              failures.set(entry, [cause, failure(request, "plugin", cause)]);
            }
            return failures.get(entry)![1];
          }
        },
      };
    },
  };
}
