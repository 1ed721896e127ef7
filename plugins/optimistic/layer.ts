import type { AnySelector, Entry, Host } from "headgate";
import { check } from "headgate/kit";
import {
  requireSync,
  signatureIn,
  storedVersionOf,
  type CoreEntry,
  type CoreStore,
} from "../../core/internal";
import { entityEdits, entityTypes, type EntityEdits } from "../internal/entity-edits";
import type { OptimisticEntityCache } from "../internal/optimistic-cache";
import type { Moment } from "../internal/queued-edits";

interface Edit {
  /** Its place among the edits of its write. */
  order: number;
  updater(data: unknown, entry: Entry): unknown;
}

/** A target is a key, or after one of these a whole route or a type of entity. No key starts so. */
const ROUTE_PREFIX = "route ";
const TYPE_PREFIX = "type ";

/** The edits of one write, shown over the stored data. Times are the store's ticks. */
export interface Layer {
  readonly owner: string;
  /** By target. A queued write's are replaced when its input changes. */
  edits: ReadonlyMap<string, readonly Edit[]>;
  readonly begunAt: number;
  /** Data requested before this is assumed not to include the write. `Infinity` until it is sent. */
  sentAt: number;
  /** When the last attempt to send the write ended, if one did. */
  answeredAt?: number;
  /**
   * Data requested after this needs no layer. `Infinity` while the write runs, and `ROLLED_BACK` if
   * it fails.
   */
  endedAt: number;
  /** An outbox ends it, some time after the answer, which may have gone to another tab. */
  isQueued?: boolean;
  /** Set for a queued write that adds items, which would show twice over data that includes it. */
  attempts?: Attempts | undefined;
}

/** When the attempts of a queued write began. */
export interface Attempts {
  /** The first that the server may have acted on. */
  first?: Moment | undefined;
  /** The one that is in flight or has succeeded, or else the first until its repeat has failed too. */
  current?: Moment | undefined;
}

/** When data was stored: the store's tick, and its response's arrival on both clocks. */
export type Arrival = Pick<CoreEntry, "version" | "updatedAt" | "receivedAt">;

/** When the data in `entry` was stored, whatever has been patched since. */
export function arrivalOf(entry: Entry): Arrival {
  const { updatedAt, receivedAt } = entry;
  return { version: storedVersionOf(entry), updatedAt, receivedAt };
}

/** Whether data may include an attempt that began at `moment`. A server may answer in any order. */
export function arrivedAfter(arrival: Arrival, moment: Moment | undefined): boolean {
  const { version, updatedAt, receivedAt } = arrival;
  if (!moment || version < moment.after) return false;
  // What is stored later may still be a copy of an earlier response.
  const since = version > moment.before ? moment.latest : moment.earliest;
  return updatedAt >= moment.time || receivedAt >= since;
}

/** The `endedAt` of a failed write. It is before every tick, so the layer applies to no data. */
export const ROLLED_BACK = 0;

/** The key of the call that `selector` describes. It throws what the selector throws. */
function keyOfSelector(host: Host, selector: AnySelector): string {
  // `build` turns a throw into a key that matches nothing, which would hide the mistake.
  let thrown: { cause: unknown } | undefined;
  const { key } = host.build((api) => {
    try {
      return requireSync(selector(api), "a selector");
    } catch (cause) {
      thrown = { cause };
    }
  });
  if (thrown) throw thrown.cause;
  return key;
}

/** Runs a write's `optimistic` option to collect its edits. It throws what the option throws. */
export function createLayer(
  host: Host,
  optimistic: (cache: OptimisticEntityCache) => unknown,
  owner = host.owner(),
): Layer {
  const edits = new Map<string, Edit[]>();
  let count = 0;

  function add(target: string, updater: Edit["updater"]): void {
    const forTarget = edits.get(target) ?? [];
    forTarget.push({ order: count++, updater });
    edits.set(target, forTarget);
  }

  function addUpdater(target: string, updater: (data: never) => unknown): void {
    check(typeof updater === "function", "an optimistic updater", "a function");
    add(target, (data) => updater(data as never));
  }

  function entitiesFor(method: string): EntityEdits {
    const found = entityEdits.get(host);
    if (found) return found;
    throw new TypeError(`cache.${method} needs entitiesPlugin(). Add it to client.use([...]).`);
  }

  const returned = optimistic({
    update(selector, updater) {
      addUpdater(keyOfSelector(host, selector as AnySelector), updater);
    },
    updateAll(route, updater) {
      check(typeof route === "string", "the route passed to updateAll()", "a string");
      addUpdater(ROUTE_PREFIX + route, updater);
    },
    updateEntity(type, id, fields) {
      const updaters = entitiesFor("updateEntity").updaters(type, id, fields);
      for (const [each, updater] of updaters) add(TYPE_PREFIX + each, updater);
    },
    removeEntity(type, id) {
      add(TYPE_PREFIX + type, entitiesFor("removeEntity").remover(type, id));
    },
  });
  requireSync(returned, "optimistic");
  const begunAt = host.store.tick();
  return { owner, edits, begunAt, sentAt: Infinity, endedAt: Infinity };
}

/** The targets whose edits are for `entry`. */
export function targetsOf(entry: Entry): string[] {
  const types = entityTypes.get(entry) ?? [];
  return [entry.key, ROUTE_PREFIX + entry.route, ...types.map((type) => TYPE_PREFIX + type)];
}

/** Whether `layer` and `entry` belong to the same owner. */
export function isOfOwner(layer: Layer, entry: Entry): boolean {
  return Boolean(signatureIn(entry.key, layer.owner));
}

function editsFor({ edits }: Layer, entry: Entry): Edit[] {
  return targetsOf(entry)
    .flatMap((target) => edits.get(target) ?? [])
    .sort((first, second) => first.order - second.order);
}

/** Whether `layer` has edits for `entry`. */
export function editsEntry(layer: Layer, entry: Entry): boolean {
  return targetsOf(entry).some((target) => layer.edits.has(target)) && isOfOwner(layer, entry);
}

/** The entries that `layer` has edits for, those still waiting for their first data included. */
export function affectedEntries(host: Host, layer: Layer): CoreEntry[] {
  const store = host.store as CoreStore;
  const targets = [...layer.edits.keys()];
  const editsMany = targets.some(
    (target) => target.startsWith(ROUTE_PREFIX) || target.startsWith(TYPE_PREFIX),
  );
  const candidates = editsMany ? [...store.entries()] : targets.map((key) => store.get(key));
  return candidates.filter((entry): entry is CoreEntry => !!entry && editsEntry(layer, entry));
}

/** `data` with the layer's edits for `entry`. It throws what an updater throws. */
export function applyLayer(layer: Layer, entry: Entry, data: unknown): unknown {
  if (data === undefined) return data;
  for (const edit of editsFor(layer, entry)) {
    const edited = requireSync(edit.updater(data, entry), "an optimistic updater");
    if (edited !== undefined) data = edited;
  }
  return data;
}

/** Whether `layer` has edits other than those of entities, which are the same however often they apply. */
export function hasUpdaters({ edits }: Layer): boolean {
  return [...edits.keys()].some((target) => !target.startsWith(TYPE_PREFIX));
}
