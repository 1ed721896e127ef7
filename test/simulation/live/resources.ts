import { FIELDS, IDS, type Copy, type Database, type EntityType } from "./database";

/** A read that a schedule can make. */
export interface Resource {
  /** Its path and query. */
  name: string;
  route: string;
  input: { params?: { id: number }; query?: object };
  type: EntityType;
  ids: number[];
  fields: string[];
}

export interface List {
  items: Copy[];
  /** The number of the exchange that brought it, or 0 for a render. */
  serial: number;
}

export type Data = List | Copy;

function list(
  route: string,
  name: string,
  value: number,
  ids: number[],
  fields: string[],
): Resource {
  const input = { query: { [name]: value } };
  return { name: `${route}?${name}=${value}`, route, input, type: "order", ids, fields };
}

function detail(base: string, type: EntityType, id: number): Resource {
  const input = { params: { id } };
  return {
    name: `${base}/${id}`,
    route: `${base}/:id`,
    input,
    type,
    ids: [id],
    fields: FIELDS[type],
  };
}

export const PAGES: Resource[] = [
  list("feed", "page", 1, [1, 2], ["item", "since"]),
  list("feed", "page", 2, [3, 4], ["item", "since"]),
];

/** The server has no person 9. */
export const DETAILS: Resource[] = [
  ...[1, 2, 3].map((id) => detail("orders", "order", id)),
  ...[1, 2, 3, 9].map((id) => detail("people", "person", id)),
];

export const LISTS: Resource[] = [
  list("orders", "view", 1, IDS.order, FIELDS.order),
  list("orders", "view", 2, [1, 2, 3], ["item"]),
  list("orders", "view", 3, [3, 1], ["note", "since"]),
];

export const RESOURCES: Resource[] = [...LISTS, ...PAGES, ...DETAILS];
/** Races need copies that meet, so the lists get most of the reads. */
export const WEIGHTED: Resource[] = [...LISTS, ...LISTS, ...RESOURCES];

export const isList = ({ input }: Resource): boolean => !input.params;

export const copiesIn = (resource: Resource, data: Data): Copy[] =>
  isList(resource) ? (data as List).items : [data as Copy];

export function dataOf(database: Database, resource: Resource, serial: number): Data | undefined {
  const items = database.copies(resource.type, resource.ids, resource.fields);
  return isList(resource) ? { items, serial } : items[0];
}

export const selectorOf =
  ({ route, input }: Resource, options?: object) =>
  (api) =>
    api(route).GET({ ...input, ...options });
