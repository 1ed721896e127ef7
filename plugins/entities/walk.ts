import { isPlainObject, keepUnchanged } from "../../core/internal";
import type { Entity } from "./entity";
import { mapFields, mergeValue, type FindEntity } from "./merge";
import { idText, type EntityType, type Fields, type Place } from "./places";

/** Gets each copy of an entity. */
export type CopyVisitor = (type: EntityType, id: string, copy: Fields) => void;

/** Visits the copies in `value`. Returns the first place whose value has another shape, if there is one. */
export function forEachCopy(value: unknown, place: Place, visit: CopyVisitor): Place | undefined {
  if (value == null) return;
  const { types, fields, items } = place;
  let misfit: Place | undefined;
  if (Array.isArray(value) && items) {
    for (const item of value) {
      const found = forEachCopy(item, items, visit);
      misfit ??= found;
    }
    return misfit;
  }
  if (!isPlainObject(value) || !(types.length || fields.size)) return place;
  let isEntity = false;
  for (const type of types) {
    const id = type.idOf(value);
    if (id === undefined) continue;
    isEntity = true;
    visit(type, id, value);
  }
  if (types.length && !isEntity) misfit = place;
  if (!fields.size) return misfit;
  for (const [name, below] of fields) {
    // An entity's own fields may well be optional.
    const found = Object.hasOwn(value, name) ? forEachCopy(value[name], below, visit) : undefined;
    misfit ??= !isEntity && value[name] === undefined ? below : found;
  }
  return misfit;
}

/** Visits the copies that some route has inside `fields`, which are those of an entity of `type`. */
export function forEachNestedCopy(type: EntityType, fields: Fields, visit: CopyVisitor): void {
  for (const place of type.places) {
    for (const [name, below] of place.fields) {
      if (Object.hasOwn(fields, name)) forEachCopy(fields[name], below, visit);
    }
  }
}

/** What to apply to data, and how to find it. */
export interface EntityUpdates {
  /** Finds the entities to look at. */
  readonly find: FindEntity;
  /** The same below a copy that has changed, and so may hold any other. */
  readonly findAny: FindEntity;
  /** Only values of a higher rank apply. */
  readonly since: number;
  /** Where in `list` those entities are, in order, if that is known without looking at each item. */
  positionsIn?(list: unknown[]): number[] | undefined;
}

function entitiesAt(value: unknown, { types }: Place, find: FindEntity): Entity[] | undefined {
  if (!isPlainObject(value)) return;
  let found: Entity[] | undefined;
  for (const type of types) {
    const id = type.idOf(value);
    const entity = id === undefined ? undefined : find(type, id);
    if (entity) found = [...(found ?? []), entity];
  }
  return found;
}

function updateList(
  list: unknown[],
  place: Place,
  updates: EntityUpdates,
  listRank: number,
): unknown[] {
  let result = list;
  const removed = new Set<number>();
  const node = place.types.length ? undefined : place.fields.get("node");
  for (const index of updates.positionsIn?.(list) ?? list.keys()) {
    const item = list[index];
    const entities = entitiesAt(item, place, updates.find);
    // An edge of a GraphQL connection goes with its node.
    const listed = node ? entitiesAt((item as Fields | null)?.node, node, updates.find) : entities;
    if (listed?.some(({ removedAt }) => removedAt > listRank)) removed.add(index);
    const updated = update(item, place, updates, listRank, entities);
    if (Object.is(updated, item)) continue;
    if (result === list) result = list.slice();
    result[index] = updated;
  }
  return removed.size ? result.filter((_, index) => !removed.has(index)) : result;
}

function update(
  value: unknown,
  place: Place,
  updates: EntityUpdates,
  rank: number,
  entities: Entity[] | undefined,
): unknown {
  if (Array.isArray(value))
    return place.items ? updateList(value, place.items, updates, rank) : value;
  if ((!entities && !place.fields.size) || !isPlainObject(value)) return value;
  let copy = value;
  for (const entity of entities ?? []) {
    copy = mapFields(copy, Object.keys(copy), (name, old) => {
      const version = entity.versionWith(name);
      if (!version || version.rank <= updates.since) return old;
      const given = version.fields[name];
      // One route may give an id as a number, and another as text.
      const isSameId = idText(old) === entity.id && idText(given) === entity.id;
      return isSameId ? old : mergeValue(old, given, place.fields.get(name), updates.findAny);
    });
  }
  const below = copy === value ? updates : { ...updates, find: updates.findAny };
  const updated = mapFields(copy, place.fields.keys(), (name, field) => {
    // A list inside an entity is as new as that field is.
    const owners = entities ?? entitiesAt(value, place, updates.findAny) ?? [];
    const fieldRank = Math.max(rank, ...owners.map((owner) => owner.versionWith(name)?.rank ?? 0));
    const next = place.fields.get(name)!;
    return update(field, next, below, fieldRank, entitiesAt(field, next, below.find));
  });
  // A nested entity's own updates may have undone what its parent's brought.
  return copy === value || updated === copy ? updated : keepUnchanged(value, updated);
}

/**
 * `data` with the newest values of its entities, and its lists without those removed after `rank`.
 * Whatever has not changed keeps its identity.
 */
export function applyUpdates(
  data: unknown,
  root: Place,
  updates: EntityUpdates,
  rank: number,
): unknown {
  return update(data, root, updates, rank, entitiesAt(data, root, updates.find));
}
