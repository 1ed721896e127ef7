import { isPlainObject, keepUnchanged } from "../../core/internal";
import type { Entity } from "./entity";
import { idText, type EntityType, type Fields, type Place } from "./places";

/** Finds what is known of an entity, if anything. */
export type FindEntity = (type: EntityType, id: string) => Entity | undefined;

/** Where no type is declared, these fields tell apart objects of several types that have equal ids. */
const TYPE_FIELDS = ["__typename", "type", "kind"];

/** `object` with new values for `names`, or itself if none differs. */
export function mapFields(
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

/** What tells `value` from others at `place`. Where no type is declared, that is its `id`, or its `node`'s. */
function identityOf(value: unknown, place: Place | undefined): string | undefined {
  if (!isPlainObject(value)) return;
  if (!place?.types.length)
    return idText(value.id) ?? identityOf(value.node, place?.fields.get("node"));
  const ids = place.types.map((type) => type.idOf(value));
  return ids.some((id) => id !== undefined) ? JSON.stringify(ids) : undefined;
}

/** Whether two objects are copies of one thing, though either may be partial. */
function areCopies(old: Fields, given: Fields, place: Place | undefined): boolean {
  const identity = identityOf(old, place);
  if (identity !== identityOf(given, place)) return false;
  if (identity !== undefined && place?.types.length) return true;
  const isOtherType = TYPE_FIELDS.some(
    (name) => name in old && name in given && old[name] !== given[name],
  );
  return !isOtherType && Object.keys(given).some((name) => Object.hasOwn(old, name));
}

/** `given`, which takes the place of another entity, with what is known of it for that one's other fields. */
function inShapeOf(old: Fields, given: Fields, place: Place | undefined, find: FindEntity): Fields {
  const entities = (place?.types ?? []).flatMap((type) => {
    const id = type.idOf(given);
    return (id !== undefined && find(type, id)) || [];
  });
  const known = Object.keys(old).flatMap((name) => {
    const version = Object.hasOwn(given, name) ? undefined : entities[0]?.versionWith(name);
    return version ? [[name, version.fields[name]]] : [];
  });
  return known.length ? { ...given, ...Object.fromEntries(known) } : given;
}

/** The new value of a field. An object inside it may be a partial copy too, and then erases nothing. */
export function mergeValue(
  old: unknown,
  given: unknown,
  place: Place | undefined,
  find: FindEntity,
): unknown {
  if (old === given) return old;
  if (Array.isArray(old) && Array.isArray(given)) {
    const oldById = new Map(old.map((item) => [identityOf(item, place?.items), item]));
    oldById.delete(undefined);
    const merge = (item: unknown): unknown =>
      mergeValue(oldById.get(identityOf(item, place?.items)), item, place?.items, find);
    return keepUnchanged(old, given.map(merge));
  }
  if (!isPlainObject(old) || !isPlainObject(given)) return keepUnchanged(old, given);
  if (!areCopies(old, given, place)) return keepUnchanged(old, inShapeOf(old, given, place, find));
  const merged = mapFields(old, Object.keys(old), (name, value) =>
    Object.hasOwn(given, name) && given[name] !== undefined
      ? mergeValue(value, given[name], place?.fields.get(name), find)
      : value,
  );
  // An object without an id may be a map, whose new keys are data.
  const mayBeMap = identityOf(old, place) === undefined;
  const added = mayBeMap ? Object.entries(given).filter(([name]) => !Object.hasOwn(old, name)) : [];
  return added.length ? { ...merged, ...Object.fromEntries(added) } : merged;
}
