import type { Entry, Success } from "headgate";
import { now } from "headgate/kit";
import { applyLayer, type Layer } from "./layer";

/** How many finished writes keep their own layer on one entry. Older ones are merged into its data. */
const MAX_FINISHED_LAYERS = 100;
/**
 * Milliseconds for which responses that overlap writes are held back. Without a limit, a steady
 * stream of writes would keep all new data from a reader.
 */
const MAX_HOLD_BACK_TIME = 10_000;

/** A layer, and the data after it has been applied. */
interface Step {
  layer: Layer;
  data: unknown;
  /** Set if an updater threw. `data` is then that of the step before. */
  thrown?: { cause: unknown };
}

/** One stored response, and the layers over it. */
interface Stack {
  /** The entry's `version` when it held this response. */
  readonly version: number;
  /** The response's data, with the layers that have been merged into it. */
  base: unknown;
  /** Writes that ended before this tick are part of `base`. */
  sequence: number;
  /** Cached, so that a change to the layers runs only the updaters after it. */
  steps: Step[];
  /** The earlier stack that is shown instead, while this response is held back. */
  fallback?: Stack | undefined;
  /** When the entry's responses began to overlap writes. */
  overlapSince?: number;
}

/** The layers over each entry. They are weakly held, and go when the entry does. */
export interface Stacks {
  /** Keeps a successful write's layer on `entry`, until data requested after the write arrives. */
  keep(entry: Entry, layer: Layer): void;
  /** Whether the data of `entry` was requested during a write that has since succeeded. */
  overlapsFinishedWrite(entry: Entry): boolean;
  /** Drops the layers of the successful writes on `entry`, and returns whether it had any. */
  dropFinishedLayers(entry: Entry): boolean;
  /**
   * `stored` with its layers applied. It throws what an updater threw.
   * @param snapshot Where `stored` was read from: `entry` itself, or an earlier copy of it.
   * @param running The layers of the writes in flight that apply to `entry`.
   */
  apply(entry: Entry, stored: Success, snapshot: Entry, running: readonly Layer[]): Success;
}

/** The layers, among the stack's own and `candidates`, that its base lacks. Oldest first. */
function layersFor(stack: Stack, candidates: readonly Layer[]): Layer[] {
  const all = new Set([...stack.steps.map(({ layer }) => layer), ...candidates]);
  return [...all]
    .filter((layer) => layer.endedAt > stack.sequence)
    .sort((first, second) => first.begunAt - second.begunAt);
}

function runStep(entry: Entry, layer: Layer, data: unknown): Step {
  try {
    return { layer, data: applyLayer(layer, entry, data) };
  } catch (cause) {
    return { layer, data, thrown: { cause } };
  }
}

/** Makes `layers` the stack's steps. Updaters run again only from the first layer that differs. */
function setLayers(entry: Entry, stack: Stack, layers: Layer[]): void {
  const steps: Step[] = [];
  let data = stack.base;
  let isUnchanged = true;
  for (const [index, layer] of layers.entries()) {
    const cached = stack.steps[index];
    if (cached?.layer !== layer) isUnchanged = false;
    const step = isUnchanged ? cached! : runStep(entry, layer, data);
    steps.push(step);
    data = step.data;
  }
  stack.steps = steps;
}

/** The stack's data with all its layers applied. */
function topData({ steps, base }: Stack): unknown {
  const top = steps.at(-1);
  return top ? top.data : base;
}

/** If the stack has too many finished layers, merges the older half into its base. */
function compact(entry: Entry, stack: Stack): void {
  const finished = stack.steps.filter(({ layer }) => layer.endedAt < Infinity);
  if (finished.length <= MAX_FINISHED_LAYERS) return;
  const ends = finished.map(({ layer }) => layer.endedAt).sort((first, second) => first - second);
  const cutoff = ends[ends.length - MAX_FINISHED_LAYERS / 2]!;
  const layers = stack.steps.map(({ layer }) => layer);
  const older = layers.filter((layer) => layer.endedAt <= cutoff);
  setLayers(entry, stack, older);
  stack.base = topData(stack);
  stack.sequence = cutoff;
  stack.steps = [];
  setLayers(entry, stack, layersFor(stack, layers));
}

// Whether the stack's response was requested while one of the writes was in flight, like read 2:
//
//   write ─────────────────────► succeeds
// read 1 ────► lacks it: the layer goes on top
//         read 2 ────► may include it: a layer on top could add an item twice, so it is held back
//                                  read 3 ────► includes it: the layer is dropped
function overlapsWrite(stack: Stack, layers: Layer[]): boolean {
  return layers.some((layer) => layer.sentAt < stack.sequence);
}

/** Makes the stacks of one client. */
export function createStacks(): Stacks {
  /** The layers of successful writes. */
  const finishedLayers = new WeakMap<Entry, Layer[]>();
  const latestStacks = new WeakMap<Entry, Stack>();
  // A paged list shows copies of entries, whose layers must outlast the entry's next response.
  const snapshotStacks = new WeakMap<Entry, Stack>();

  /** The layers of the successful writes that ended after the entry's data was requested. */
  function unconfirmedLayers(entry: Entry): Layer[] {
    return (finishedLayers.get(entry) ?? []).filter((layer) => layer.endedAt > entry.sequence);
  }

  function createStack(entry: Entry, stored: Success, snapshot: Entry, candidates: Layer[]): Stack {
    const { version, sequence } = snapshot;
    const stack: Stack = { version, base: stored.data, sequence, steps: [] };
    if (version !== entry.version) return stack;
    const previous = latestStacks.get(entry);
    latestStacks.set(entry, stack);
    if (previous && overlapsWrite(stack, layersFor(stack, candidates))) {
      stack.overlapSince = previous.overlapSince ?? now();
      const canHoldBack = now() - stack.overlapSince < MAX_HOLD_BACK_TIME;
      if (canHoldBack) stack.fallback = previous.fallback ?? previous;
    }
    return stack;
  }

  /** Drops what is kept for a response that needs no layers any more. */
  function release(entry: Entry, snapshot: Entry): void {
    snapshotStacks.delete(snapshot);
    if (snapshot.version !== entry.version) return;
    finishedLayers.delete(entry);
    latestStacks.delete(entry);
  }

  return {
    keep(entry, layer) {
      finishedLayers.set(entry, [...unconfirmedLayers(entry), layer].slice(-MAX_FINISHED_LAYERS));
    },

    overlapsFinishedWrite(entry) {
      return unconfirmedLayers(entry).some((layer) => layer.sentAt < entry.sequence);
    },

    dropFinishedLayers(entry) {
      const hadAny = unconfirmedLayers(entry).length > 0;
      finishedLayers.delete(entry);
      // The stack and its fallback have those layers too.
      if (hadAny) latestStacks.delete(entry);
      return hadAny;
    },

    apply(entry, stored, snapshot, running) {
      const latest = latestStacks.get(entry);
      const existing = latest?.version === snapshot.version ? latest : snapshotStacks.get(snapshot);
      // The usual case: no optimistic write has touched this entry.
      if (!existing && !latest && running.length === 0 && !finishedLayers.has(entry)) return stored;

      const candidates = [...(finishedLayers.get(entry) ?? []), ...running];
      const stack = existing ?? createStack(entry, stored, snapshot, candidates);
      const layers = layersFor(stack, candidates);
      if (layers.length === 0 && stack.base === stored.data) {
        release(entry, snapshot);
        return stored;
      }
      if (snapshot !== entry) snapshotStacks.set(snapshot, stack);
      if (!overlapsWrite(stack, layers)) stack.fallback = undefined;

      const shown = stack.fallback ?? stack;
      setLayers(entry, shown, layersFor(shown, candidates));
      compact(entry, shown);
      const thrown = shown.steps.find((step) => step.thrown)?.thrown;
      if (thrown) throw thrown.cause;
      return { ...stored, data: topData(shown), stale: stored.stale || shown !== stack };
    },
  };
}
