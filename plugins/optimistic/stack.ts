import type { Entry } from "headgate";
import type { EntityEdits } from "../internal/entity-edits";
import { applyLayer, arrivedAfter, hasUpdaters, type Arrival, type Layer } from "./layer";

/**
 * How many finished writes keep their own layer on one entry, or as many as are in flight if that is
 * more. Older ones are merged into its data.
 */
export const MAX_FINISHED_LAYERS = 100;

/**
 * How many of the top steps keep their data. Each may hold a copy of a list, so keeping all would cost
 * the square of their number.
 */
const KEPT_STEPS = 128;
/** Below those, one step in this many keeps its data, from which the others are worked out again. */
const CHECKPOINT_INTERVAL = 32;
/** Stands for the data that a step has dropped. */
const DROPPED = /* @__PURE__ */ Symbol("dropped");

/** Counts what has happened to the layers of one entry. */
export interface Changes {
  /** Layers that have left, or may have. */
  readonly removed: number;
  readonly finished: number;
}

/** A layer, and the data after it has been applied. */
interface Step {
  layer: Layer;
  /** The layer's edits at that time. */
  edits: Layer["edits"];
  /** The tick of the entity updates that are laid over those, or 0. */
  updateTick: number;
  /** Far below the top, most steps drop it. */
  data: unknown;
  /** What the first updater to throw, up to this step, threw. A step that throws changes no data. */
  thrown: { cause: unknown } | undefined;
}

/** One stored response, and the layers over it. */
export interface Stack {
  /** The entry's `version` when it held this data. */
  readonly version: number;
  readonly arrival: Arrival;
  readonly entities: EntityEdits | undefined;
  /** The response's data, with the layers that have been merged into it. */
  base: unknown;
  /** Writes that ended before this tick are part of `base`. */
  sequence: number;
  /** Cached, so that a change to the layers runs only the updaters after it. */
  steps: Step[];
  /** The entry's changes when the steps were last compared with all of its layers. */
  checkedAt?: Changes & { updateTick: number };
  /** The earlier stack that is shown instead, while this response is held back. */
  fallback?: Stack | undefined;
  /** The entry's update tick when `base` last caught up. */
  caughtUpAt?: number;
  /** When the entry's responses began to overlap writes. */
  overlapSince?: number;
}

/**
 * Whether the stack's base may well hold the items that `layer` adds. Where there is no earlier response
 * to show, the layer is left out: an item may come late, but never twice.
 */
function mayHoldItems(stack: Stack, layer: Layer): boolean {
  return arrivedAfter(stack.arrival, layer.attempts?.current);
}

/** Those of `candidates` that the stack's base lacks, once each. Oldest first. */
export function missingFrom(stack: Stack, candidates: readonly Layer[]): Layer[] {
  return [...new Set(candidates)]
    .filter((layer) => layer.endedAt > stack.sequence && !mayHoldItems(stack, layer))
    .sort((first, second) => first.begunAt - second.begunAt);
}

/** The tick after which updates may be newer than the finished write of `layer`. */
function earliestAnswer({ isQueued, begunAt, sentAt, endedAt }: Layer): number {
  if (!isQueued || endedAt === Infinity) return endedAt;
  return sentAt < endedAt ? sentAt : begunAt;
}

function applyUpdatesToLayer(
  entry: Entry,
  entities: EntityEdits,
  layer: Layer,
  data: unknown,
): unknown {
  const pushed = layer.isQueued
    ? entities.applyMissedUpdates(earliestAnswer(layer), data, entry, true)
    : data;
  return entities.applyUpdatesSince(layer.endedAt, pushed, entry);
}

/** A finished write's layer must not hide what its response, or a later update, has said of an entity. */
function updateTickFor(entry: Entry, { entities }: Stack, layer: Layer): number {
  const tick = entities?.lastUpdateTick(entry) ?? 0;
  return tick > earliestAnswer(layer) ? tick : 0;
}

function dropData({ steps }: Stack, index: number): void {
  if (index > 0 && index % CHECKPOINT_INTERVAL) steps[index]!.data = DROPPED;
}

/** Puts `layer` on top of the stack, and runs its updaters. */
function addStep(entry: Entry, stack: Stack, layer: Layer): void {
  const data = topData(stack);
  const thrown = stack.steps.at(-1)?.thrown;
  const { edits } = layer;
  dropData(stack, stack.steps.length - KEPT_STEPS);
  const updateTick = updateTickFor(entry, stack, layer);
  try {
    const edited = applyLayer(layer, entry, data);
    const current = updateTick
      ? applyUpdatesToLayer(entry, stack.entities!, layer, edited)
      : edited;
    stack.steps.push({ layer, edits, updateTick, data: current, thrown });
  } catch (cause) {
    stack.steps.push({ layer, edits, updateTick, data, thrown: thrown ?? { cause } });
  }
}

/** Puts `layers` on top, in order. */
export function addSteps(entry: Entry, stack: Stack, layers: readonly Layer[]): void {
  const firstKept = stack.steps.length + layers.length - KEPT_STEPS;
  for (const layer of layers) {
    addStep(entry, stack, layer);
    // At once, since copies that outlive a minor collection cost far more to collect.
    const below = stack.steps.length - 2;
    if (below < firstKept) dropData(stack, below);
  }
}

/** Makes `layers` the stack's steps. Updaters run again only from the first layer that differs. */
export function setLayers(entry: Entry, stack: Stack, layers: Layer[]): void {
  const firstChange = stack.steps.findIndex(
    ({ layer, edits, updateTick }, index) =>
      layer !== layers[index] ||
      edits !== layer.edits ||
      updateTick !== updateTickFor(entry, stack, layer),
  );
  if (firstChange >= 0) stack.steps.length = firstChange;
  while (stack.steps.at(-1)?.data === DROPPED) stack.steps.pop();
  addSteps(entry, stack, layers.slice(stack.steps.length));
}

/** Applies later entity updates to a stack whose response the entry has since replaced. */
export function catchUp(entry: Entry, stack: Stack, isFallback: boolean): void {
  const { entities, steps } = stack;
  if (!entities || stack.caughtUpAt === entities.lastUpdateTick(entry)) return;
  stack.caughtUpAt = entities.lastUpdateTick(entry);
  // A response that is held back may hold an updater's edit, which would then count twice.
  const onlyPushed = isFallback && steps.some(({ layer }) => hasUpdaters(layer));
  const base = entities.applyMissedUpdates(stack.sequence, stack.base, entry, onlyPushed);
  if (base === stack.base) return;
  stack.base = base;
  stack.steps = [];
  addSteps(
    entry,
    stack,
    steps.map(({ layer }) => layer),
  );
}

/** The stack's data with all its layers applied. */
export function topData({ steps, base }: Stack): unknown {
  const top = steps.at(-1);
  return top ? top.data : base;
}

/** If the stack has too many finished layers, merges the older half into its base. */
export function compact(entry: Entry, stack: Stack): void {
  const finished = stack.steps.filter(({ layer }) => layer.endedAt < Infinity);
  // Merging runs the updaters of the writes in flight again, so it waits for as many to have finished.
  if (finished.length <= Math.max(MAX_FINISHED_LAYERS, stack.steps.length / 2)) return;
  const ends = finished.map(({ layer }) => layer.endedAt).sort((first, second) => first - second);
  const cutoff = ends[ends.length - MAX_FINISHED_LAYERS / 2]!;
  const layers = stack.steps.map(({ layer }) => layer);
  const older = layers.filter((layer) => layer.endedAt <= cutoff);
  setLayers(entry, stack, older);
  stack.base = topData(stack);
  stack.sequence = cutoff;
  stack.steps = [];
  setLayers(entry, stack, missingFrom(stack, layers));
}
