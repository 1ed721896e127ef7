import { matchPath, type Entry, type Request } from "headgate";
import { check, checkFunctions } from "headgate/kit";
import {
  isLosslessNumber,
  isPlainObject,
  requireSync,
  signatureOf,
  warnOfUnknownOptions,
} from "../../core/internal";
import type { EntityRoutes } from "./types";

const ROUTE_KEY = /^(GET|POST|PUT|PATCH|DELETE) \/*(\S.*)$/;
const PLACE = /^(|[^.]+(\.[^.]+)*)$/;
const PARAMS = /(?<=^|\/):([^/.:?]+)|\{([^{}]+)\}/g;

export type Fields = Record<string, unknown>;

/** One type of entity. */
export interface EntityType {
  readonly name: string;
  /** Where routes have it. */
  readonly places: Place[];
  /** The id of `value` as text, if it is of this type. */
  idOf(value: Fields): string | undefined;
}

/** A place in a route's data, and those below it. */
export interface Place {
  /** Its dotted path. */
  readonly path: string;
  /** The types that the value here may have. */
  readonly types: EntityType[];
  readonly fields: Map<string, Place>;
  /** The place of each item, if the value here is a list. */
  items: Place | undefined;
}

/** A route whose data holds entities. */
export interface EntityRoute {
  /** Its method and template. */
  readonly name: string;
  readonly method: string;
  readonly template: string;
  readonly root: Place;
  readonly typeNames: string[];
  /** Whether it has entities inside others. */
  isNested?: boolean;
  /** Whether its entities are the items of one list, and of one type. */
  isOneList?: boolean;
  /** For a `DELETE`: the type that it removes, the depth of its place, and the param that has the id. */
  removes?: { type: EntityType; depth: number; param: string; isLastSegment: boolean };
}

interface TypeConfig {
  routes: EntityRoutes;
  id?(entity: Fields): unknown;
}

/** `id` as text, if it can be an id. */
export function idText(id: unknown): string | undefined {
  if (typeof id === "string") return id;
  const isNumber = Number.isFinite(id) || typeof id === "bigint" || isLosslessNumber(id);
  return isNumber ? String(id) : undefined;
}

function createPlace(path: string): Place {
  return { path, types: [], fields: new Map(), items: undefined };
}

function placeAt(root: Place, steps: string[]): Place {
  let place = root;
  for (const [index, step] of steps.entries()) {
    const found = step === "*" ? place.items : place.fields.get(step);
    const next = found ?? createPlace(steps.slice(0, index + 1).join("."));
    if (step === "*") place.items = next;
    else place.fields.set(step, next);
    place = next;
  }
  return place;
}

function hasNesting({ types, fields, items }: Place): boolean {
  const below = items ? [items, ...fields.values()] : [...fields.values()];
  return types.length ? below.length > 0 : below.some(hasNesting);
}

function isOneList({ types, fields, items }: Place): boolean {
  if (types.length || fields.size + (items ? 1 : 0) !== 1) return false;
  if (!items) return [...fields.values()].every(isOneList);
  return items.types.length === 1 && !items.fields.size && !items.items;
}

function createType(name: string, { id }: TypeConfig): EntityType {
  if (!id) return { name, places: [], idOf: (value) => idText(value.id) };
  return {
    name,
    places: [],
    idOf(value) {
      try {
        return idText(requireSync(id(value), `${name}.id`));
      } catch {
        // It is reported as data that does not have the declared shape.
      }
    },
  };
}

/** The types of entity and their routes, as the configuration gives them. */
export class Places {
  readonly types = new Map<string, EntityType>();
  private readonly routes = new Map<string, EntityRoute>();

  /** @throws TypeError naming the part of `config` that is wrong. */
  constructor(config: unknown) {
    check(isPlainObject(config), "the argument of entitiesPlugin", "an object, by type of entity");
    for (const [name, given] of Object.entries(config as Record<string, TypeConfig>)) {
      check(
        isPlainObject(given?.routes),
        `${name}.routes`,
        'an object like { "GET orders": "items.*" }',
      );
      warnOfUnknownOptions(`the entity "${name}"`, given, ["routes", "id"]);
      checkFunctions({ [`${name}.id`]: given.id });
      const type = createType(name, given);
      this.types.set(name, type);
      for (const [key, places] of Object.entries(given.routes)) {
        for (const place of [places].flat()) this.add(type, key, place);
      }
    }
  }

  /** The listed route that `request` is a call of. */
  ofRequest({ source, method, route }: Request): EntityRoute | undefined {
    return source === "function" ? this.match(method, route) : this.find(method, route);
  }

  /** The listed route whose response `entry` holds. */
  ofEntry({ key, route }: Entry): EntityRoute | undefined {
    const [first, second] = signatureOf(key).split(" ", 2);
    return first === "FUNCTION" ? this.match(second!, route) : this.find(first!, route);
  }

  private find(method: string, template: string): EntityRoute | undefined {
    return this.routes.get(`${method} ${template.replace(/^\/+/, "")}`);
  }

  /** A function has a key in place of a template. */
  private match(method: string, path: string): EntityRoute | undefined {
    const matches = (route: EntityRoute): boolean =>
      route.method === method && !!matchPath(route.template, path);
    return this.find(method, path) ?? [...this.routes.values()].find(matches);
  }

  private add(type: EntityType, key: string, path: string): void {
    const where = `${type.name}.routes["${key}"]`;
    const [, method, template = ""] = ROUTE_KEY.exec(key) ?? [];
    check(method, `the key of ${where}`, 'a method and a route, like "GET orders/:id"');
    check(
      typeof path === "string" && PLACE.test(path),
      where,
      'a dotted path like "items.*", or "" for the whole',
    );
    const name = `${method} ${template}`;
    const route: EntityRoute = this.routes.get(name) ?? {
      name,
      method,
      template,
      root: createPlace(""),
      typeNames: [],
    };
    this.routes.set(name, route);
    const steps = path ? path.split(".") : [];
    const place = placeAt(route.root, steps);
    if (!place.types.includes(type)) {
      place.types.push(type);
      type.places.push(place);
    }
    if (!route.typeNames.includes(type.name)) route.typeNames.push(type.name);
    route.isNested = hasNesting(route.root);
    route.isOneList = isOneList(route.root);
    if (method === "DELETE") this.addRemoval(route, type, steps.length, where);
  }

  /** A `DELETE` may answer with other entities inside its own, and removes only the outermost. */
  private addRemoval(route: EntityRoute, type: EntityType, depth: number, where: string): void {
    const [, colon, braced] = [...route.template.matchAll(PARAMS)].at(-1) ?? [];
    const param = colon ?? braced;
    check(param, `the route of ${where}`, "one whose last param names what it deletes");
    const { removes } = route;
    const isTie = removes?.depth === depth && removes.type !== type;
    check(!isTie, where, `left out, since that route already deletes a "${removes?.type.name}"`);
    const isLastSegment = /[:{]/.test(route.template.split("/").at(-1)!);
    if (!removes || depth < removes.depth) route.removes = { type, depth, param, isLastSegment };
  }
}
