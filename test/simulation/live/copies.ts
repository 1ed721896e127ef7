import { OWNER_FIELDS, ownerAt, type Copy, type EntityType } from "./database";
import { copiesIn, isList, type Data, type Resource } from "./resources";
import type { Knowledge, Tab, World } from "./world";

/** The version in the value of an optimistic edit. */
export const DRAFT = "draft";

/** What one view of a resource has shown. */
export interface History {
  data?: Data | undefined;
  /** The latest value of each field. */
  values: Map<string, Value>;
}

export interface Value {
  text: string;
  user: string;
  /** The entity and the field, as in `order1/item`. */
  name: string;
  /** `NaN` for a draft, which is neither older nor newer than any other. */
  version: number;
}

const parsed = new Map<string, Value>();

function parse(text: string): Value {
  if (!parsed.has(text)) {
    const [user = "", entity, field, version] = text.split("/");
    parsed.set(text, { text, user, name: `${entity}/${field}`, version: Number(version) });
  }
  return parsed.get(text)!;
}

export function valuesIn(copy: Copy): Value[] {
  return Object.values(copy).flatMap((value) => {
    if (typeof value === "string") return parse(value);
    return typeof value === "object" ? valuesIn(value) : [];
  });
}

export function describe(resource: Resource, data: Data): string {
  const values = copiesIn(resource, data).flatMap(valuesIn);
  const changed = values.filter(({ version }) => version !== 0);
  const ids = copiesIn(resource, data).map(({ id }) => id);
  return `${resource.name} [${ids}] ${changed.map(({ name, version }) => `${name}=${version}`).join(" ")}`;
}

/** Notes what a push or a write has told a tab. Without `fields`, the order is removed. */
export function noteNews(
  { told, removed, received }: Knowledge,
  id: number,
  fields: Copy | undefined,
): void {
  if (!fields) return void removed.add(id);
  for (const { text, name, version } of valuesIn(fields)) {
    told.set(name, Math.max(version, told.get(name) ?? 0));
    received.add(text);
  }
}

/**
 * Whether `tab` has `value` only from a render, whose age nothing tells, or from another tab's copy. That
 * has one time for all its fields, in whole milliseconds, though a patch may have made some newer.
 */
export function isUnranked(world: World, tab: Tab, { text }: Value): boolean {
  const hasCopies = world.has("persist") || (world.has("sync") && world.allTabs.length > 1);
  return (!!tab.hasHydrated || hasCopies) && !tab.knowledge.received.has(text);
}

function checkShape(world: World, copy: Copy, type: EntityType, fields: string[]): void {
  const hasOwner = fields.includes("since");
  if (`${Object.keys(copy)}` !== `id,${fields}${hasOwner ? ",owner" : ""}`)
    return world.fail(12, "a field was erased or added", Object.keys(copy));
  for (const field of fields) {
    const { user, name } = parse(copy[field] as string);
    if (user !== world.user) world.fail(4, "a value was shown to another user");
    if (name !== `${type}${copy.id}/${field}`) world.fail(12, "a copy has another entity's value");
  }
  if (!hasOwner) return;
  checkShape(world, copy.owner!, "person", OWNER_FIELDS);
  if (copy.owner!.id !== ownerAt(copy.id, parse(copy.since as string).version))
    world.fail(12, "an order has the wrong owner");
}

/** Checks what must be true of any data of `resource`, however old. */
export function checkData(world: World, resource: Resource, data: Data): void {
  const copies = copiesIn(resource, data);
  for (const copy of copies) checkShape(world, copy, resource.type, resource.fields);
  const mayLack = (id: number): boolean =>
    isList(resource) &&
    (!!world.database?.removed.has(id) || world.hidden.has(`${world.user}${id}`));
  const expected = resource.ids.filter(
    (id) => !mayLack(id) || copies.some((copy) => copy.id === id),
  );
  if (`${copies.map(({ id }) => id)}` !== `${expected}`)
    world.fail(12, "a read has the wrong items", describe(resource, data));
}

/** Checks that `data` is no older than what pushes and writes have said. */
export function checkNews(
  world: World,
  news: Pick<Knowledge, "told" | "removed">,
  resource: Resource,
  data: Data,
): void {
  for (const copy of copiesIn(resource, data)) {
    if (isList(resource) && news.removed.has(copy.id))
      world.fail(12, "a removed entity is in a list", describe(resource, data));
    for (const { name, version } of valuesIn(copy)) {
      if (version < (news.told.get(name) ?? 0))
        world.fail(12, "a copy is older than a push or a write", `${name} in ${resource.name}`);
    }
  }
}

/** Checks the next thing that one view shows. */
export function checkShown(
  world: World,
  tab: Tab,
  history: History,
  resource: Resource,
  data: Data | undefined,
  who: string,
): void {
  if (data === history.data) return;
  history.data = data;
  if (!data) return;
  world.log?.(`    ${tab.name} ${who} shows ${describe(resource, data)}`);
  checkData(world, resource, data);
  if (world.violation) return;
  const { values } = history;
  const shown = copiesIn(resource, data).flatMap(valuesIn);
  for (const value of shown) {
    const last = values.get(value.name);
    if (Number.isNaN(value.version)) world.reach("an optimistic edit was on show");
    else if (!last || value.version >= last.version) values.set(value.name, value);
    else if (isUnranked(world, tab, last)) values.set(value.name, value);
    else world.fail(12, "a copy went backwards", `${value.name} in ${resource.name}`);
  }
}
