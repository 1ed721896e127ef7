import { isPlainObject, keepUnchanged } from "../../core/internal";
import type { Entity } from "./entity";
import { idText, type EntityType, type Fields, type Place } from "./places";

/** Finds what is known of an entity, if anything. */
export type FindEntity = (type: EntityType, id: string) => Entity | undefined;

/** Gets each copy of an entity, and whether it is an item of a list. */
export type CopyVisitor = (type: EntityType, id: string, copy: Fields, isItem: boolean) => void;

/** Visits the copies in `value`. Returns the first place whose value has another shape, if there is one. */
export function forEachCopy(
  value: unknown,
  place: Place,
  visit: CopyVisitor,
  isItem = false,
): Place | undefined {
  if (value == null) return;
  const { types, fields, items } = place;
  let misfit: Place | undefined;
  if (Array.isArray(value) && items) {
    for (const item of value) {
      const found = forEachCopy(item, items, visit, true);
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
    visit(type, id, value, isItem);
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

/** What tells `value` from others at `place`. Where no type is declared, that is its field `id`. */
function identityOf(value: unknown, place: Place | undefined): string | undefined {
  if (!isPlainObject(value)) return;
  if (!place?.types.length) return idText(value.id);
  const ids = place.types.map((type) => type.idOf(value));
  return ids.some((id) => id !== undefined) ? JSON.stringify(ids) : undefined;
}

/**
 * The new value of a field. An object inside it may be a partial copy too, so where it is the same
 * one as before, it keeps its shape.
 */
function mergeValue(old: unknown, given: unknown, place: Place | undefined): unknown {
  if (old === given) return old;
  if (Array.isArray(old) && Array.isArray(given)) {
    const oldById = new Map(old.map((item) => [identityOf(item, place?.items), item]));
    oldById.delete(undefined);
    const merge = (item: unknown): unknown =>
      mergeValue(oldById.get(identityOf(item, place?.items)), item, place?.items);
    return keepUnchanged(old, given.map(merge));
  }
  const identity = identityOf(old, place);
  if (identity === undefined || identity !== identityOf(given, place))
    return keepUnchanged(old, given);
  const fields = given as Fields;
  return mapFields(old as Fields, Object.keys(old as Fields), (name, value) =>
    Object.hasOwn(fields, name) && fields[name] !== undefined
      ? mergeValue(value, fields[name], place?.fields.get(name))
      : value,
  );
}

/** `object` with new values for `names`, or itself if none differs. */
function mapFields(
  object: Fields,
  names: Iterable<string>,
  map: (name: string, value: unknown) => unknown,
): Fields {
  let result = object;
  for (const name of names) {
    if (!Object.hasOwn(object, name)) continue;
    const value = map(name, object[name]);
    if (Object.is(value, object[name])) continue;
    // The copy already owns the field, so assigning to "__proto__" reaches no prototype.
    if (result === object) result = { ...object };
    result[name] = value;
  }
  return result;
}

/** What to apply to data, and how to find it. */
export interface News {
  /** Finds the entities to look at. */
  readonly find: FindEntity;
  /** The same below a copy that has changed, and so may hold any other. */
  readonly findAny: FindEntity;
  /** Only values of a higher rank apply. */
  readonly since: number;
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

function updateList(list: unknown[], place: Place, news: News, listRank: number): unknown[] {
  let result: unknown[] | undefined;
  for (const [index, item] of list.entries()) {
    const entities = entitiesAt(item, place, news.find);
    const isRemoved = entities?.some(({ removedAt }) => removedAt > listRank);
    const updated = isRemoved ? undefined : update(item, place, news, listRank, entities);
    if (isRemoved || !Object.is(updated, item)) result ??= list.slice(0, index);
    if (!isRemoved) result?.push(updated);
  }
  return result ?? list;
}

function update(
  value: unknown,
  place: Place,
  news: News,
  rank: number,
  entities: Entity[] | undefined,
): unknown {
  if (Array.isArray(value)) return place.items ? updateList(value, place.items, news, rank) : value;
  if ((!entities && !place.fields.size) || !isPlainObject(value)) return value;
  let copy = value;
  for (const entity of entities ?? []) {
    copy = mapFields(copy, Object.keys(copy), (name, old) => {
      const version = entity.versionWith(name);
      if (!version || version.rank <= news.since) return old;
      const given = version.fields[name];
      // One route may give an id as a number, and another as text.
      const isSameId = idText(old) === entity.id && idText(given) === entity.id;
      return isSameId ? old : mergeValue(old, given, place.fields.get(name));
    });
  }
  const below = copy === value ? news : { ...news, find: news.findAny };
  const updated = mapFields(copy, place.fields.keys(), (name, field) => {
    // A list inside an entity is as new as that field is.
    const owners = entities ?? entitiesAt(value, place, news.findAny) ?? [];
    const fieldRank = Math.max(rank, ...owners.map((owner) => owner.versionWith(name)?.rank ?? 0));
    const next = place.fields.get(name)!;
    return update(field, next, below, fieldRank, entitiesAt(field, next, below.find));
  });
  // A nested entity's own news may have undone what its parent's brought.
  return copy === value || updated === copy ? updated : keepUnchanged(value, updated);
}

/**
 * `data` with the newest values of its entities, and its lists without those removed after `rank`.
 * Whatever has not changed keeps its identity.
 */
export function withNews(data: unknown, root: Place, news: News, rank: number): unknown {
  return update(data, root, news, rank, entitiesAt(data, root, news.find));
}
