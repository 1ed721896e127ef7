import type { Entry } from "headgate";
import { Entity } from "./entity";
import type { EntityRoute, EntityType } from "./places";

/** For how many entities without a copy the updates from writes and pushes are kept, beyond what reads in flight need. */
const MAX_UNHELD = 1000;

export type IndexedEntity = Entity<Holder>;

/** An entry whose data holds entities. */
export interface Holder {
  readonly entry: Entry;
  readonly owner: string;
  readonly route: EntityRoute;
  entities: IndexedEntity[];
  /** The rank of its data, by which its lists are older or newer than a removal. */
  rank: number;
  /** The tick of the last update to one of its entities. */
  lastUpdateTick: number;
}

/** Which entries hold each entity. Users have tables of their own, and so do types. */
export class EntityIndex {
  readonly holders = new Map<Entry, Holder>();
  /** The ticks at which the unsettled reads of listed routes began, oldest first. */
  readonly reads = new Set<number>();
  /** Those whose readers show earlier data, which may have entities that the entry has lost. */
  readonly behind = new Set<Holder>();
  private readonly tables = new Map<string, Map<EntityType, Map<string, IndexedEntity>>>();
  /** Those that no entry holds, and their owners. Oldest first. */
  private readonly unheld = new Map<IndexedEntity, string>();
  private walks = 0;

  /** Finds the entities of one owner. */
  finder(owner: string): (type: EntityType, id: string) => IndexedEntity | undefined {
    const tables = this.tables.get(owner);
    return (type, id) => tables?.get(type)?.get(id);
  }

  /** The same, but it makes those that it lacks. Each must then be held or released. */
  opener(owner: string): (type: EntityType, id: string) => IndexedEntity {
    let lastType: EntityType | undefined;
    let table: Map<string, IndexedEntity>;
    return (type, id) => {
      if (type !== lastType) table = this.tableOf(owner, type);
      lastType = type;
      let entity = table.get(id);
      if (!entity) {
        entity = new Entity(table, id);
        table.set(id, entity);
      }
      return entity;
    };
  }

  /**
   * Makes `holder` hold the entities that `collect` passes on, and no others. The function that it is
   * given returns whether it has had that entity before.
   */
  refill(holder: Holder, collect: (add: (entity: IndexedEntity) => boolean) => void): void {
    const before = holder.entities;
    const lastWalk = ++this.walks;
    const walk = ++this.walks;
    for (const entity of before) entity.walk = lastWalk;
    const entities: IndexedEntity[] = [];
    collect((entity) => {
      if (entity.walk === walk) return true;
      if (entity.walk !== lastWalk) this.hold(entity, holder);
      entity.walk = walk;
      entities.push(entity);
      return false;
    });
    holder.entities = entities;
    for (const entity of before) {
      if (entity.walk === walk) continue;
      entity.holders.splice(entity.holders.indexOf(holder), 1);
      this.release(entity, holder.owner);
    }
  }

  remove(entry: Entry): void {
    const holder = this.holders.get(entry);
    if (!holder) return;
    this.holders.delete(entry);
    this.behind.delete(holder);
    this.refill(holder, () => {});
  }

  /** Frees `entity` unless an entry holds it, or a response may yet need correcting by its updates. */
  release(entity: IndexedEntity, owner: string): void {
    if (entity.holders.length) return;
    if (!entity.pushedAt && !this.isNewerThanRead(entity)) return this.free(entity, owner);
    this.unheld.delete(entity);
    this.unheld.set(entity, owner);
    this.trim();
  }

  endRead(tick: number): void {
    this.reads.delete(tick);
    this.trim();
  }

  clear(): void {
    for (const map of [this.holders, this.behind, this.tables, this.unheld]) map.clear();
  }

  private hold(entity: IndexedEntity, holder: Holder): void {
    // A literal, since pushing to an empty array reserves room for seventeen.
    if (entity.holders.length) entity.holders.push(holder);
    else entity.holders = [holder];
    if (this.unheld.size) this.unheld.delete(entity);
  }

  private isNewerThanRead({ rank }: IndexedEntity): boolean {
    const [oldest = Infinity] = this.reads;
    return rank > oldest;
  }

  private trim(): void {
    if (this.unheld.size <= MAX_UNHELD) return;
    for (const [entity, owner] of this.unheld) {
      if (this.unheld.size <= MAX_UNHELD * 0.9 || this.isNewerThanRead(entity)) return;
      this.unheld.delete(entity);
      this.free(entity, owner);
    }
  }

  private free({ table, id }: IndexedEntity, owner: string): void {
    table.delete(id);
    if (table.size) return;
    const tables = this.tables.get(owner);
    if (![...(tables?.values() ?? [])].some(({ size }) => size)) this.tables.delete(owner);
  }

  private tableOf(owner: string, type: EntityType): Map<string, IndexedEntity> {
    const tables = this.tables.get(owner) ?? new Map<EntityType, Map<string, IndexedEntity>>();
    const table = tables.get(type) ?? new Map<string, IndexedEntity>();
    this.tables.set(owner, tables.set(type, table));
    return table;
  }
}
