import {
  failure,
  type ClientEvent,
  type Entry,
  type Failure,
  type Next,
  type Plugin,
  type Request,
  type Result,
  type Success,
} from "headgate";
import { after, check, type Awaitable } from "headgate/kit";
import { isEdited, type CoreEntry, type CoreStore } from "../../core/internal";
import type { OptimisticEntityCache } from "../internal/optimistic-cache";
import { queuedEdits } from "../internal/queued-edits";
import { runAndFinish } from "../internal/run-and-finish";
import { OPTIMISTIC_PRIORITY } from "../priorities";
import { affectedEntries, createLayer, ROLLED_BACK, type Layer } from "./layer";
import { createNotifier } from "./notifier";
import { createQueuedEdits } from "./queued-edits";
import { createRollbacks } from "./rollbacks";
import { createRunningLayers } from "./running-layers";
import { createStacks } from "./stacks";

declare module "headgate" {
  interface PluginWriteOptions<Schema> {
    /**
     * Shows this write's outcome at once. Its edits are rolled back if it fails, and otherwise stay until
     * data requested after it arrives. If the function throws, the write is not sent.
     * Default: none.
     */
    optimistic?: (cache: OptimisticEntityCache<Schema>) => void;
  }
}

/**
 * Adds the `optimistic` option to writes. Edits are layers over the server's data: observers and
 * `peek` show them, the store never holds them, and each write's can be rolled back on its own.
 *
 * A layer stays on top of a `setData` updater that runs during its write. An updater that runs
 * after the write has succeeded removes the layer, and readers refetch. If no refetch comes, a
 * layer stays until its entry is evicted, and past 100 on one entry the older ones are merged.
 *
 * With more than 32 writes in flight on one entry, readers get rollbacks and queued writes in
 * batches, each within 1 ms for every 20 writes at the peak. `peek` is always current.
 */
export function optimisticPlugin(): Plugin<"optimistic"> {
  return {
    name: "optimistic",
    priority: OPTIMISTIC_PRIORITY,
    setup(host) {
      const store = host.store as CoreStore;
      const runningLayers = createRunningLayers();
      let stacks = createStacks(host, runningLayers);
      /** The layers of the writes in flight, by request id. */
      const running = new Map<number, Layer>();
      /** What readers show of an entry that holds nothing, as after `no-store`. */
      const unstored = new WeakMap<Entry, { version: number; response: Success }>();
      /** What an updater last threw for each entry, and the failure that its readers were given. */
      const failures = new WeakMap<Entry, { cause: unknown; failure: Failure }>();
      const { notify, batch } = createNotifier(store.notify);
      const rollbacks = createRollbacks((entry) => stacks.rollBack(entry), notify);

      function onEvent(event: ClientEvent): void {
        // The stacks keep earlier responses, which must not bring cleared data back.
        if (event.type === "clear") stacks = createStacks(host, runningLayers);
        if (event.type === "settle" && event.key) refetchIfOverlapped(store.get(event.key));
        if (event.type === "store") refetchIfEdited(store.get(event.key));
      }

      /**
       * A response that overlapped a write is held back until a newer one arrives. If the write did
       * not invalidate the entry, nothing else would request one.
       */
      function refetchIfOverlapped(entry: CoreEntry | undefined): void {
        if (entry && !entry.stale && stacks.overlapsFinishedWrite(entry))
          store.invalidateEntry(entry);
      }

      /** A `setData` updater after a write may or may not repeat its edit. Only the server can tell. */
      function refetchIfEdited(entry: CoreEntry | undefined): void {
        if (!entry || !isEdited(entry)) return;
        const hadLayers = stacks.dropFinishedLayers(entry);
        if (!hadLayers) return;
        const isLoading = [...host.running].some((request) => request.entry === entry);
        if (!entry.stale || !isLoading) store.invalidateEntry(entry);
      }

      /** The same cause gives the same object, so that readers see no change. */
      function failureFor(entry: Entry, request: Request, cause: unknown): Failure {
        const last = failures.get(entry);
        if (last && last.cause === cause) return last.failure;
        const result = failure(request, "plugin", cause);
        failures.set(entry, { cause, failure: result });
        return result;
      }

      /** Adds the layer and runs its updaters now, so that one that throws stops the write. */
      function begin(layer: Layer): void {
        runningLayers.add(layer);
        const entries = affectedEntries(host, layer);
        for (const entry of entries) {
          rollbacks.apply(entry);
          try {
            const viewed = unstored.get(entry);
            if (entry.hasData) stacks.apply(entry, store.read(entry, false), entry);
            else if (viewed?.version === entry.version) stacks.apply(entry, viewed.response, entry);
          } catch (cause) {
            // What another write's updater threw is already its readers' error.
            const known = failures.get(entry);
            if (known && known.cause === cause) continue;
            runningLayers.remove(layer);
            layer.endedAt = ROLLED_BACK;
            entries.forEach(stacks.rollBack);
            throw cause;
          }
        }
        // An outbox may hold thousands of writes, and each snapshot costs as much as its list is long.
        if (!layer.isQueued) return entries.forEach(notify);
        for (const entry of entries) rollbacks.count(entry, runningLayers.count(entry));
        entries.forEach(rollbacks.publish);
      }

      function end(layer: Layer, succeeded: boolean): void {
        if (layer.endedAt !== Infinity) return;
        runningLayers.remove(layer);
        const entries = affectedEntries(host, layer);
        // The refetch that the write caused has already begun, so the current tick would be too late.
        // If a plugin answered instead of the network, the tick of the invalidation is used.
        const invalidated = entries.find(({ generation }) => generation > layer.begunAt);
        const endedAt = layer.answeredAt ?? invalidated?.generation ?? store.tick();
        if (succeeded) {
          layer.endedAt = endedAt;
          for (const entry of entries) stacks.keep(entry, layer);
        } else {
          layer.endedAt = ROLLED_BACK;
          for (const entry of entries) rollbacks.add(entry, runningLayers.count(entry));
        }
        entries.forEach(succeeded ? notify : rollbacks.publish);
        entries.forEach(refetchIfOverlapped);
      }

      function handle(request: Request, next: Next): Awaitable<Result> {
        const { optimistic } = request.options;
        if (request.kind !== "write" || !optimistic) return next(request);
        const layer = createLayer(host, optimistic);
        begin(layer);
        running.set(request.id, layer);
        const finish = (succeeded: boolean): void => {
          running.delete(request.id);
          end(layer, succeeded);
        };
        return runAndFinish(request, next, finish);
      }

      /** Has `entries` work out their data again. */
      function restack(entries: Entry[]): void {
        for (const entry of entries) rollbacks.add(entry, runningLayers.count(entry));
        entries.forEach(rollbacks.publish);
      }

      function showsLayer(entry: Entry, test: (layer: Layer) => boolean): boolean {
        return runningLayers.some(entry, test) || stacks.unconfirmedLayers(entry).some(test);
      }

      host.on(onEvent);
      queuedEdits.set(
        host,
        createQueuedEdits(host, { running, runningLayers, begin, end, restack, batch, showsLayer }),
      );

      return {
        handle,

        prepare({ options: { optimistic } }) {
          check(!optimistic || typeof optimistic === "function", "optimistic", "a function");
        },

        attempt(request, next) {
          if (!running.size) return next(request);
          // A batch is the attempt of each of its members.
          const calls = [request, ...(request.members ?? [])];
          const layers = calls.flatMap(({ id }) => running.get(id) ?? []);
          if (!layers.length) return next(request);
          for (const layer of layers) layer.sentAt = Math.min(layer.sentAt, store.tick());
          return after(next(request), (result) => {
            for (const layer of layers) layer.answeredAt = store.tick();
            return result;
          });
        },

        view(stored, request) {
          const entry = store.get(request.key);
          // The cursor of a next page must come from the server's data.
          if (!entry || request.cause === "cursor") return stored;
          // Unlike an observer, `peek` is not told of the next batch.
          if (request.cause === "direct") rollbacks.apply(entry);
          const snapshot = (request.entry as CoreEntry | undefined) ?? entry;
          const { version } = snapshot;
          if (!entry.hasData) unstored.set(entry, { version, response: stored });
          try {
            // A paged list names the version that it shows, which may be older than the entry's.
            return stacks.apply(entry, stored, snapshot);
          } catch (cause) {
            return failureFor(entry, request, cause);
          }
        },
      };
    },
  };
}
