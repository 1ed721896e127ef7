import type { Entry, Host } from "headgate";
import type { QueuedEdit, QueuedEdits } from "../internal/queued-edits";
import {
  affectedEntries,
  arrivalOf,
  arrivedAfter,
  createLayer,
  editsEntry,
  type Layer,
} from "./layer";
import type { RunningLayers } from "./running-layers";

/** What the plugin does with layers. */
interface Layers {
  /** The layers of the calls in flight, by request id. */
  readonly running: ReadonlyMap<number, Layer>;
  readonly runningLayers: RunningLayers;
  begin(layer: Layer): void;
  end(layer: Layer, succeeded: boolean): void;
  restack(entries: Entry[]): void;
  batch(work: () => void): void;
  /** Whether a running or a finished layer that passes `test` is over the data in `entry`. */
  showsLayer(entry: Entry, test: (layer: Layer) => boolean): boolean;
}

/** Lets an outbox drive layers, whose writes may be sent after a reload or by another tab. */
export function createQueuedEdits(host: Host, layers: Layers): QueuedEdits {
  const { runningLayers } = layers;

  function control(layer: Layer, addsItems: boolean): QueuedEdit {
    layer.isQueued = true;
    if (addsItems) layer.attempts ??= {};
    const { attempts } = layer;
    return {
      affects: (entry) => editsEntry(layer, entry),

      beginAttempt(moment) {
        layer.sentAt = Math.min(layer.sentAt, moment.after);
        if (!attempts) return;
        attempts.first ??= moment;
        attempts.current ??= moment;
        // Data may have arrived before this client heard of another's attempt.
        const entries = affectedEntries(host, layer);
        layers.restack(entries.filter((entry) => arrivedAfter(arrivalOf(entry), moment)));
      },

      failAttempt(mayHaveArrived, wasRepeat) {
        // The repeat will soon tell whether newer data holds the item.
        if (mayHaveArrived && !wasRepeat) return;
        const hasChanged = attempts?.current || (!mayHaveArrived && layer.sentAt < Infinity);
        if (!hasChanged) return;
        if (attempts) attempts.current = undefined;
        if (attempts && !mayHaveArrived) attempts.first = undefined;
        if (!mayHaveArrived) layer.sentAt = Infinity;
        layers.restack(affectedEntries(host, layer));
      },

      replace(optimistic) {
        if (layer.endedAt !== Infinity) return;
        const { edits } = createLayer(host, optimistic as () => unknown, layer.owner);
        const before = affectedEntries(host, layer);
        runningLayers.remove(layer);
        layer.edits = edits;
        runningLayers.add(layer);
        layers.restack([...new Set([...before, ...affectedEntries(host, layer)])]);
      },

      end(succeeded) {
        layer.answeredAt = host.store.tick();
        layers.end(layer, succeeded);
      },
    };
  }

  return {
    batch: layers.batch,

    begin(optimistic, owner, addsItems) {
      const layer = createLayer(host, optimistic as () => unknown, owner);
      layer.isQueued = true;
      layers.begin(layer);
      return control(layer, addsItems);
    },

    ofCall({ id }, addsItems) {
      const layer = layers.running.get(id);
      return layer && control(layer, addsItems);
    },

    hasQueuedEdit: (entry) => layers.showsLayer(entry, ({ isQueued }) => !!isQueued),

    hasQueuedItem: (entry) => layers.showsLayer(entry, ({ attempts }) => !!attempts),

    hasDeliveredItem: (entry) =>
      layers.showsLayer(entry, ({ attempts, endedAt }) => !!attempts && endedAt < Infinity),

    mayHoldQueuedItem: (entry) =>
      runningLayers.some(entry, ({ attempts }) => arrivedAfter(arrivalOf(entry), attempts?.first)),
  };
}
