import type { Entry, Host } from "headgate";
import {
  keepUnchanged,
  patchEntry,
  shownData,
  signatureOf,
  warnOnce,
  type StoredChange,
  type CoreEntry,
  type CoreStore,
} from "../../core/internal";
import { entityTypes } from "../internal/entity-edits";
import { EntityIndex, type Holder, type IndexedEntity } from "./entity-index";
import type { FindEntity } from "./merge";
import type { EntityRoute, EntityType, Fields, Place, Places } from "./places";
import { Ranks } from "./ranks";
import { forEachCopy, forEachNestedCopy, applyUpdates, type EntityUpdates } from "./walk";

/** An update from outside the store: a write's response, or a push. */
export interface Push {
  readonly type: EntityType;
  readonly id: string;
  /** Without them, the entity is removed. */
  readonly fields?: Fields;
}

export function warnOfMisfit(route: EntityRoute, misfit: Place): void {
  try {
    if (process.env.NODE_ENV !== "production") {
      let expected = misfit.items ? "a list" : "an object";
      if (misfit.types.length)
        expected = `a plain object with an id of the type "${misfit.types[0]!.name}"`;
      warnOnce(
        `the data of "${route.name}" is not ${expected} at "${misfit.path}", so it is stored unchanged. ` +
          "Correct that place, or the type's id, in entitiesPlugin.",
      );
    }
  } catch {
    // There is no `process`.
  }
}

/** The fields that an updater has changed in `copy`. The rest are as old as they were. */
function editsIn(
  copy: Fields,
  before: Fields | undefined,
  entity: IndexedEntity,
): Fields | undefined {
  if (copy === before) return;
  const edits = Object.entries(copy).filter(([name, value]) =>
    before ? !Object.is(value, before[name]) : entity.differs(copy, name),
  );
  return edits.length ? Object.fromEntries(edits) : undefined;
}

/** Where a lone entity is in a holder's list, if the holder's entities are still exactly its items. */
function positionsOf(
  wanted: ReadonlySet<IndexedEntity>,
  list: unknown[],
  { route, entities }: Holder,
): number[] | undefined {
  if (wanted.size > 1 || !route.isOneList || entities.length !== list.length) return;
  return Array.from(wanted, (entity) => entities.indexOf(entity));
}

/** Keeps the copies of each entity in one client's store the same. */
export class Entities {
  readonly index = new EntityIndex();
  readonly ranks: Ranks;
  /** The tick of the latest update to any entity. */
  lastUpdateTick = 0;
  /** Whether an optimistic layer may hide an update that changes no stored value. */
  hasLayers = false;
  /** For patched data, what the server sent. */
  private readonly originals = new WeakMap<object, unknown>();

  constructor(
    private readonly host: Host,
    private readonly places: Places,
  ) {
    this.ranks = new Ranks(host.store);
  }

  /** `data` as it was before any patch. */
  originalOf(data: unknown): unknown {
    return this.originals.get(data as object) ?? data;
  }

  /** `data` of the entry of `holder`, with all updates after the rank `since`. */
  applyUpdatesSince(since: number, data: unknown, { owner, route }: Holder): unknown {
    const find = this.index.finder(owner);
    return applyUpdates(data, route.root, { find, findAny: find, since }, since);
  }

  /** See `EntityEdits`. */
  applyMissedUpdates(since: number, data: unknown, holder: Holder, onlyPushed: boolean): unknown {
    const findAny = this.index.finder(holder.owner);
    const find: FindEntity = (type, id) => {
      const entity = findAny(type, id);
      return entity && (!onlyPushed || entity.pushedAt > since) ? entity : undefined;
    };
    this.index.behind.add(holder);
    return applyUpdates(data, holder.route.root, { find, findAny, since }, since);
  }

  /** Indexes new data, corrects it by newer updates, and passes its own on. */
  onWrite(entry: Entry, change: StoredChange): void {
    const holder = this.holderOf(entry);
    if (!holder) return;
    const { store } = this.host;
    const rank = this.rankOf(entry, change);
    const open = this.index.opener(holder.owner);
    const changed = new Set<IndexedEntity>();
    const copiesBefore =
      change.kind === "update" ? this.copiesIn(change.before, holder) : undefined;
    let isOutdated = false;
    // A response that equals the patched data is the same object.
    if (!copiesBefore) this.originals.delete(entry.data as object);
    // An updater's lists have had the removals so far, so what is in them now is meant to be.
    holder.rank = rank;
    this.index.refill(holder, (add) => {
      const misfit = forEachCopy(entry.data, holder.route.root, (type, id, copy) => {
        const entity = open(type, id);
        const isRepeated = add(entity);
        isOutdated ||= entity.rank > rank;
        if (!rank) return;
        const fields = copiesBefore ? editsIn(copy, copiesBefore.get(entity), entity) : copy;
        const isChange = !!fields && entity.learn(fields, rank);
        isOutdated ||= isChange && isRepeated;
        if ((isChange || this.hasLayers) && entity.holders.length > 1) changed.add(entity);
      });
      if (misfit) warnOfMisfit(holder.route, misfit);
    });
    if (isOutdated && holder.route.isNested) this.relearnNested(holder, changed);
    this.lastUpdateTick = store.tick();

    const corrected = isOutdated ? this.corrected(holder) : entry.data;
    if (corrected !== entry.data) {
      this.patch(holder, keepUnchanged(change.before, corrected));
      // Nothing says when a render's request was sent, so only the server can tell which is right.
      if (change.kind === "render") this.refreshSoon(entry);
    }
    const touched = this.spread(changed, holder);
    // Readers must not be called from inside a change.
    if (touched.length) queueMicrotask(() => touched.forEach(store.notify));
  }

  /** Applies what was true at `rank` to every copy that `owner` has. */
  push(owner: string, pushes: readonly Push[], rank: number): void {
    const open = this.index.opener(owner);
    const changed = new Set<IndexedEntity>();
    const entities = pushes.map(({ type, id, fields }) => {
      const entity = open(type, id);
      entity.pushedAt = Math.max(entity.pushedAt, rank);
      // An updater may have run since the response arrived, on lists that still had the entity.
      if (!fields) entity.removedAt = this.ranks.now();
      if (!fields || entity.learn(fields, rank) || this.hasLayers) changed.add(entity);
      return entity;
    });
    this.lastUpdateTick = this.host.store.tick();
    for (const entity of entities) this.index.release(entity, owner);
    this.spread(changed).forEach(this.host.store.notify);
  }

  /**
   * An entity dropped from the index may still be nested in another entity's newer fields. Index it
   * again from there and add it to `changed`, so that all its copies are updated.
   */
  private relearnNested({ entry, owner, route, rank }: Holder, changed: Set<IndexedEntity>): void {
    const find = this.index.finder(owner);
    forEachCopy(entry.data, route.root, (type, id) => {
      for (const version of find(type, id)!.versionsAfter(rank)) {
        forEachNestedCopy(type, version.fields, (nestedType, nestedId, copy) => {
          const nested = find(nestedType, nestedId);
          if (nested && nested.rank < version.rank && nested.learn(copy, version.rank))
            changed.add(nested);
        });
      }
    });
  }

  private holderOf(entry: Entry): Holder | undefined {
    const known = this.index.holders.get(entry);
    const route = known ? undefined : this.places.ofEntry(entry);
    if (!route) return known;
    const owner = entry.key.slice(0, -signatureOf(entry.key).length);
    const holder = { entry, owner, route, entities: [], rank: 0, lastUpdateTick: 0 };
    this.index.holders.set(entry, holder);
    entityTypes.set(entry, route.typeNames);
    return holder;
  }

  private copiesIn(data: unknown, { owner, route }: Holder): Map<unknown, Fields> {
    const find = this.index.finder(owner);
    const copies = new Map<unknown, Fields>();
    forEachCopy(data, route.root, (type, id, copy) => void copies.set(find(type, id), copy));
    return copies;
  }

  /** 0 is for data of unknown age, which takes updates and gives none. */
  private rankOf(entry: Entry, { kind, sentAt }: StoredChange): number {
    if (kind === "value" && (entry as CoreEntry).origin === "response") return entry.sequence;
    if (kind === "value" || kind === "update") return this.ranks.now();
    return sentAt === undefined ? 0 : this.ranks.ofCopy(sentAt);
  }

  private corrected(holder: Holder, only?: ReadonlySet<IndexedEntity>): unknown {
    const { entry, owner, route, rank } = holder;
    const findAny = this.index.finder(owner);
    const findOnly: FindEntity = (type, id) => {
      const entity = findAny(type, id);
      return entity && only!.has(entity) ? entity : undefined;
    };
    const updates: EntityUpdates = only
      ? {
          find: findOnly,
          findAny,
          since: 0,
          positionsIn: (list) => positionsOf(only, list, holder),
        }
      : { find: findAny, findAny, since: 0 };
    return applyUpdates(shownData(entry), route.root, updates, rank);
  }

  private patch(holder: Holder, data: unknown): void {
    const { entry, owner, route } = holder;
    const before = shownData(entry);
    if (data !== before) this.originals.set(data as object, this.originalOf(before));
    patchEntry(this.host.store, entry, data);
    // A field that now names another entity has brought a copy of that one.
    if (!route.isNested) return;
    const open = this.index.opener(owner);
    this.index.refill(
      holder,
      (add) => void forEachCopy(data, route.root, (type, id) => void add(open(type, id))),
    );
  }

  /** Patches the entries that hold `entities`, but for `source`. Returns those whose readers must look. */
  private spread(entities: ReadonlySet<IndexedEntity>, source?: Holder): Entry[] {
    const behind = [...this.index.behind];
    this.index.behind.clear();
    for (const holder of behind) holder.lastUpdateTick = this.lastUpdateTick;
    const holders = new Set<Holder>();
    for (const entity of entities) {
      for (const holder of entity.holders) if (holder !== source) holders.add(holder);
    }
    const patched: Entry[] = [];
    for (const holder of holders) {
      holder.lastUpdateTick = this.lastUpdateTick;
      const data = this.corrected(holder, entities);
      if (data === shownData(holder.entry)) continue;
      this.patch(holder, data);
      patched.push(holder.entry);
    }
    // Only now, since a listener may read any of them, or change one.
    for (const { key, hasData } of patched) if (hasData) this.host.emit("store", { key });
    for (const holder of behind) holders.add(holder);
    return this.hasLayers || behind.length ? Array.from(holders, ({ entry }) => entry) : patched;
  }

  private refreshSoon(entry: Entry): void {
    const store = this.host.store as CoreStore;
    store.expire(entry);
    if (entry.listeners?.size) queueMicrotask(() => store.invalidateEntry(entry));
  }
}
