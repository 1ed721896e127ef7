import type { Entry } from "headgate";
import { isOfOwner, targetsOf, type Layer } from "./layer";

/** The layers of the writes in flight, by what they edit, so that no entry looks through them all. */
export interface RunningLayers {
  add(layer: Layer): void;
  remove(layer: Layer): void;
  /** How many edit the key or the route of `entry`, whoever their owner is. */
  count(entry: Entry): number;
  /** Whether one that applies to `entry` passes `test`. */
  some(entry: Entry, test: (layer: Layer) => boolean): boolean;
  /** Those that apply to `entry` and began after `tick`. One may be listed twice. */
  since(entry: Entry, tick: number): Layer[];
}

/** Makes the index of one client. */
export function createRunningLayers(): RunningLayers {
  const layersByTarget = new Map<string, Layer[]>();

  // Every view of every entry asks, and mostly no write is in flight.
  const listsFor = (entry: Entry): Layer[][] =>
    layersByTarget.size ? targetsOf(entry).map((target) => layersByTarget.get(target) ?? []) : [];

  return {
    add(layer) {
      for (const target of layer.edits.keys()) {
        const layers = layersByTarget.get(target) ?? [];
        // Mostly it is the newest. One whose edits were replaced goes back to its place.
        const before = layers.findLastIndex(({ begunAt }) => begunAt <= layer.begunAt);
        layers.splice(before + 1, 0, layer);
        layersByTarget.set(target, layers);
      }
    },

    remove(layer) {
      for (const target of layer.edits.keys()) {
        const layers = layersByTarget.get(target)!;
        layers.splice(layers.indexOf(layer), 1);
        if (!layers.length) layersByTarget.delete(target);
      }
    },

    count: (entry) => listsFor(entry).reduce((sum, { length }) => sum + length, 0),

    some: (entry, test) =>
      listsFor(entry).some((layers) =>
        layers.some((layer) => test(layer) && isOfOwner(layer, entry)),
      ),

    since: (entry, tick) =>
      listsFor(entry).flatMap((layers) => {
        let first = layers.length;
        while (first > 0 && layers[first - 1]!.begunAt > tick) first--;
        return layers.slice(first).filter((layer) => isOfOwner(layer, entry));
      }),
  };
}
