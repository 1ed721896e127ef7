import type { Entry, Success } from "headgate";
import { now } from "headgate/kit";
import { applyLayer, type Layer } from "./layer";

/** How many finished writes stay apart on one entry. Older ones are merged into its data. */
const MOST_LAYERS = 100;
/** Milliseconds for which responses that overlap writes are held back, so that none starves a reader. */
const LONGEST_HOLD = 10_000;

/** One stored response, and the layers over it. */
interface Stack {
  /** The entry's `version` when it held this response. */
  readonly version: number;
  /** The response's data, with the layers that have been merged into it. */
  base: unknown;
  /** Writes that ended before this tick are part of `base`. */
  sequence: number;
  /** Each layer with the data above it, so that a change runs only the updaters after it. */
  steps: { layer: Layer; data?: unknown; thrown?: [cause: unknown] }[];
  /** What shows instead, while nobody can tell whether the response includes a write. */
  earlier?: Stack | undefined;
  /** When the entry's responses began to overlap writes. */
  overlapSince?: number;
}

/** The layers over each entry. All of it is weakly held, and goes when the entry does. */
export interface Stacks {
  /** Keeps a successful write's layer on `entry`, until newer data makes it needless. */
  keep(entry: Entry, layer: Layer): void;
  /** Whether the data of `entry` was requested during a write that has since succeeded. */
  overlapsEnded(entry: Entry): boolean;
  /** Drops the layers of the successful writes on `entry`, and says whether it had any. */
  dropEnded(entry: Entry): boolean;
  /**
   * `stored` with its layers. It is the response of `copy`, which is the entry or a copy made of
   * it earlier. This throws what an updater threw.
   */
  show(entry: Entry, stored: Success, copy: Entry, running: readonly Layer[]): Success;
}

/** Makes the stacks of one client. */
export function createStacks(): Stacks {
  const kept = new WeakMap<Entry, Layer[]>();
  const newest = new WeakMap<Entry, Stack>();
  // A paged list shows copies of entries, whose layers must outlast the entry's next response.
  const ofCopies = new WeakMap<Entry, Stack>();

  const keptOn = (entry: Entry): Layer[] =>
    (kept.get(entry) ?? []).filter((layer) => layer.endedAt > entry.sequence);

  function layersOn(stack: Stack, known: readonly Layer[]): Layer[] {
    return [...new Set([...stack.steps.map(({ layer }) => layer), ...known])]
      .filter((layer) => layer.endedAt > stack.sequence)
      .sort((first, second) => first.begunAt - second.begunAt);
  }

  function build(entry: Entry, stack: Stack, layers: Layer[]): void {
    let data = stack.base;
    let isSame = true;
    stack.steps = layers.map((layer, index) => {
      let step = stack.steps[index];
      if (!(isSame &&= step?.layer === layer)) {
        try {
          step = { layer, data: applyLayer(layer, entry, data) };
        } catch (cause) {
          step = { layer, data, thrown: [cause] };
        }
      }
      ({ data } = step!);
      return step!;
    });
  }

  function merge(entry: Entry, stack: Stack): void {
    const ended = stack.steps.filter(({ layer }) => layer.endedAt < Infinity);
    if (ended.length <= MOST_LAYERS) return;
    const ends = ended.map(({ layer }) => layer.endedAt).sort((first, second) => first - second);
    const until = ends[ends.length - MOST_LAYERS / 2]!;
    const layers = stack.steps.map(({ layer }) => layer);
    const merged = layers.filter((layer) => layer.endedAt <= until);
    build(entry, stack, merged);
    Object.assign(stack, { base: stack.steps.at(-1)!.data, sequence: until, steps: [] });
    build(entry, stack, layersOn(stack, layers));
  }

  //   write ─────────────────────► succeeds
  // read 1 ────► lacks it: the layer goes on top
  //         read 2 ────► may include it: a layer on top could add an item twice, so it is held back
  //                                  read 3 ────► includes it: the layer leaves
  const overlaps = (stack: Stack, layers: Layer[]): boolean =>
    layers.some((layer) => layer.sentAt < stack.sequence);

  function open(entry: Entry, stored: Success, shown: Entry, known: Layer[]): Stack {
    const { version, sequence } = shown;
    const stack: Stack = { version, base: stored.data, sequence, steps: [] };
    if (version !== entry.version) return stack;
    const before = newest.get(entry);
    newest.set(entry, stack);
    if (before && overlaps(stack, layersOn(stack, known))) {
      stack.overlapSince = before.overlapSince ?? now();
      if (now() - stack.overlapSince < LONGEST_HOLD) stack.earlier = before.earlier ?? before;
    }
    return stack;
  }

  return {
    keep(entry, layer) {
      kept.set(entry, [...keptOn(entry), layer].slice(-MOST_LAYERS));
    },

    overlapsEnded: (entry) => keptOn(entry).some((layer) => layer.sentAt < entry.sequence),

    dropEnded(entry) {
      const hadAny = keptOn(entry).length > 0;
      kept.delete(entry);
      // The response that is held back has those layers too.
      if (hadAny) newest.delete(entry);
      return hadAny;
    },

    show(entry, stored, copy, running) {
      let stack = newest.get(entry);
      if (stack?.version !== copy.version) stack = ofCopies.get(copy);
      if (!stack && !running.length && !kept.has(entry) && !newest.has(entry)) return stored;
      const known = [...(kept.get(entry) ?? []), ...running];
      stack ??= open(entry, stored, copy, known);
      const layers = layersOn(stack, known);
      if (!layers.length && stack.base === stored.data) {
        ofCopies.delete(copy);
        if (copy.version === entry.version) for (const map of [kept, newest]) map.delete(entry);
        return stored;
      }
      if (copy !== entry) ofCopies.set(copy, stack);
      if (!overlaps(stack, layers)) stack.earlier = undefined;
      const shown = stack.earlier ?? stack;
      build(entry, shown, layersOn(shown, known));
      merge(entry, shown);
      const failed = shown.steps.find(({ thrown }) => thrown);
      if (failed) throw failed.thrown![0];
      const { data } = shown.steps.at(-1) ?? { data: shown.base };
      return { ...stored, data, stale: stored.stale || shown !== stack };
    },
  };
}
