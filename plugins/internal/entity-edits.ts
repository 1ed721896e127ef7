import type { Entry, Host, ParamValue } from "headgate";

/** Gives the data of `entry` with one edit, or the same data. */
export type EntryUpdater = (data: unknown, entry: Entry) => unknown;

/** What `entitiesPlugin` offers to optimistic layers. */
export interface EntityEdits {
  /** Each throws a `TypeError` for input that `client.updateEntity` would refuse. */
  updaters(type: string, id: ParamValue, fields: object): [type: string, EntryUpdater][];
  remover(type: string, id: ParamValue): EntryUpdater;
  /** The tick of the last update to an entity in `entry`, or 0. */
  lastUpdateTick(entry: Entry): number;
  /** `data` of `entry`, with what has become known of its entities since `tick`. */
  applyUpdatesSince(tick: number, data: unknown, entry: Entry): unknown;
  /**
   * The same for earlier data, which may have entities that `entry` has lost: the next update to any
   * counts as an update to `entry`. `onlyPushed` leaves out those that no write or push has named since.
   */
  applyMissedUpdates(tick: number, data: unknown, entry: Entry, onlyPushed: boolean): unknown;
}

/** Those of each client that has `entitiesPlugin`. */
export const entityEdits = /* @__PURE__ */ new WeakMap<Host, EntityEdits>();

/** The types of entity that the data of an entry can hold. */
export const entityTypes = /* @__PURE__ */ new WeakMap<Entry, readonly string[]>();
