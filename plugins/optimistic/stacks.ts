import type { Entry, Host, Success } from "headgate";
import { now } from "headgate/kit";
import type { CoreEntry } from "../../core/internal";
import { entityEdits } from "../internal/entity-edits";
import { arrivalOf, arrivedAfter, type Layer } from "./layer";
import type { RunningLayers } from "./running-layers";
import {
  addSteps,
  catchUp,
  compact,
  MAX_FINISHED_LAYERS,
  missingFrom,
  setLayers,
  topData,
  type Changes,
  type Stack,
} from "./stack";

/**
 * Milliseconds for which responses that overlap writes are held back. Without a limit, a steady
 * stream of writes would keep all new data from a reader.
 */
const MAX_HOLD_BACK_TIME = 10_000;
/** The share of a stack's writes that may finish before all its steps are looked at again. */
const UNCHECKED_SHARE = 1 / 16;

const NO_CHANGES: Changes = { removed: 0, finished: 0 };

/** The layers over each entry. They are weakly held, and go when the entry does. */
export interface Stacks {
  /** Keeps a successful write's layer on `entry`, until data requested after the write arrives. */
  keep(entry: Entry, layer: Layer): void;
  /** Notes that a layer on `entry` has been rolled back. */
  rollBack(entry: Entry): void;
  /** Whether the data of `entry` was requested during a write that has since succeeded. */
  overlapsFinishedWrite(entry: Entry): boolean;
  /** The layers of the successful writes that ended after the data of `entry` was requested. */
  unconfirmedLayers(entry: Entry): Layer[];
  /** Drops the layers of the successful writes on `entry`, and returns whether it had any. */
  dropFinishedLayers(entry: Entry): boolean;
  /**
   * `stored` with its layers applied. It throws what an updater threw.
   * @param snapshot Where `stored` was read from: `entry` itself, or an earlier copy of it.
   */
  apply(entry: CoreEntry, stored: Success, snapshot: CoreEntry): Success;
}

/** Makes the stacks of one client. */
export function createStacks(host: Host, running: RunningLayers): Stacks {
  /** The layers of successful writes. */
  const finishedLayers = new WeakMap<Entry, Layer[]>();
  const latestStacks = new WeakMap<Entry, Stack>();
  // A paged list shows copies of entries, whose layers must outlast the entry's next response.
  const snapshotStacks = new WeakMap<Entry, Stack>();
  const changesByEntry = new WeakMap<Entry, Changes>();

  function countChange(entry: Entry, kind: keyof Changes): void {
    const changes = changesByEntry.get(entry) ?? NO_CHANGES;
    changesByEntry.set(entry, { ...changes, [kind]: changes[kind] + 1 });
  }

  /** Whether the stack's base lacks a layer, and one that passes `test` if that is given. */
  function hasLayer(entry: Entry, stack: Stack, test?: (layer: Layer) => boolean): boolean {
    const matches = (layer: Layer): boolean =>
      layer.endedAt > stack.sequence && (!test || test(layer));
    return (
      running.some(entry, matches) ||
      !!finishedLayers.get(entry)?.some(matches) ||
      stack.steps.some(({ layer }) => matches(layer))
    );
  }

  // Whether the stack's response was requested while one of the writes was in flight, like read 2:
  //
  //   write ─────────────────────► succeeds
  // read 1 ────► lacks it: the layer goes on top
  //         read 2 ────► may include it: a layer on top could add an item twice, so it is held back
  //                                  read 3 ────► includes it: the layer is dropped
  function overlapsWrite(entry: Entry, stack: Stack): boolean {
    return hasLayer(
      entry,
      stack,
      (layer) =>
        layer.sentAt < stack.sequence || arrivedAfter(stack.arrival, layer.attempts?.first),
    );
  }

  /** The layers on `entry` that began after `tick`. */
  function layersSince(entry: Entry, tick: number): Layer[] {
    const finished = finishedLayers.get(entry)?.filter(({ begunAt }) => begunAt > tick) ?? [];
    return [...finished, ...running.since(entry, tick)];
  }

  /** Brings the steps up to date. Mostly they need only the new layers on top. */
  function updateSteps(entry: Entry, stack: Stack): void {
    const { steps, checkedAt } = stack;
    const changes = changesByEntry.get(entry) ?? NO_CHANGES;
    const updateTick = stack.entities?.lastUpdateTick(entry) ?? 0;
    const canAppend =
      checkedAt?.removed === changes.removed &&
      checkedAt.updateTick === updateTick &&
      changes.finished - checkedAt.finished <= steps.length * UNCHECKED_SHARE;
    if (canAppend) {
      const added = layersSince(entry, steps.at(-1)?.layer.begunAt ?? 0);
      addSteps(entry, stack, missingFrom(stack, added));
      return;
    }
    const layers = [...steps.map(({ layer }) => layer), ...layersSince(entry, 0)];
    setLayers(entry, stack, missingFrom(stack, layers));
    compact(entry, stack);
    stack.checkedAt = { ...changes, updateTick };
  }

  function unconfirmedLayers(entry: Entry): Layer[] {
    return (finishedLayers.get(entry) ?? []).filter((layer) => layer.endedAt > entry.sequence);
  }

  function createStack(entry: CoreEntry, stored: Success, snapshot: CoreEntry): Stack {
    const { version, sequence } = snapshot;
    const arrival = arrivalOf(snapshot);
    const entities = entityEdits.get(host);
    const stack: Stack = { version, arrival, entities, base: stored.data, sequence, steps: [] };
    if (version !== entry.version) return stack;
    const previous = latestStacks.get(entry);
    latestStacks.set(entry, stack);
    if (previous?.arrival.version === arrival.version) {
      // The same response, patched.
      stack.fallback = previous.fallback;
      stack.overlapSince = previous.overlapSince;
    } else if (previous && overlapsWrite(entry, stack)) {
      stack.overlapSince = previous.overlapSince ?? now();
      // However long a queued write is in doubt, its item must not show twice.
      const canHoldBack =
        now() - stack.overlapSince < MAX_HOLD_BACK_TIME ||
        hasLayer(entry, stack, (layer) => arrivedAfter(arrival, layer.attempts?.first));
      if (canHoldBack) stack.fallback = previous.fallback ?? previous;
    }
    return stack;
  }

  /** Drops what is kept for a response that needs no layers any more. */
  function release(entry: CoreEntry, snapshot: CoreEntry): void {
    snapshotStacks.delete(snapshot);
    if (snapshot.version !== entry.version) return;
    finishedLayers.delete(entry);
    latestStacks.delete(entry);
  }

  return {
    unconfirmedLayers,

    keep(entry, layer) {
      finishedLayers.set(entry, [...unconfirmedLayers(entry), layer].slice(-MAX_FINISHED_LAYERS));
      countChange(entry, layer.endedAt > entry.sequence ? "finished" : "removed");
    },

    rollBack: (entry) => countChange(entry, "removed"),

    overlapsFinishedWrite(entry) {
      return unconfirmedLayers(entry).some(
        (layer) =>
          layer.sentAt < entry.sequence || arrivedAfter(arrivalOf(entry), layer.attempts?.first),
      );
    },

    dropFinishedLayers(entry) {
      const hadAny = unconfirmedLayers(entry).length > 0;
      finishedLayers.delete(entry);
      // The stack and its fallback have those layers too.
      if (hadAny) latestStacks.delete(entry);
      return hadAny;
    },

    apply(entry, stored, snapshot) {
      const latest = latestStacks.get(entry);
      const existing = latest?.version === snapshot.version ? latest : snapshotStacks.get(snapshot);
      // The usual case: no optimistic write has touched this entry.
      if (!existing && !latest && !running.count(entry) && !finishedLayers.has(entry))
        return stored;

      const stack = existing ?? createStack(entry, stored, snapshot);
      if (stack.base === stored.data && !hasLayer(entry, stack)) {
        release(entry, snapshot);
        return stored;
      }
      if (snapshot !== entry) snapshotStacks.set(snapshot, stack);
      if (stack.fallback && !overlapsWrite(entry, stack)) stack.fallback = undefined;

      const shown = stack.fallback ?? stack;
      updateSteps(entry, shown);
      if (shown.version !== entry.version) catchUp(entry, shown, shown !== stack);
      const thrown = shown.steps.at(-1)?.thrown;
      if (thrown) throw thrown.cause;
      return { ...stored, data: topData(shown), stale: stored.stale || shown !== stack };
    },
  };
}
