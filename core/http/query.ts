import { checkDepth, typeOf } from "../platform/key";

/** Turns one value into `[name, value]` pairs: lists repeat the name, and objects use `a[b]`. */
function flatten(name: string, given: unknown, pairs: [string, unknown][], depth: number): void {
  checkDepth(depth, "the query or form");
  const dated = given as { toJSON?(): unknown } | undefined;
  const value =
    typeof dated?.toJSON === "function"
      ? (dated.toJSON() ?? refuse(name, "an invalid date"))
      : given;
  if (value == null) return;
  const type = typeOf(value);
  if (type === "Array" || type === "Set") {
    // Without an index, the fields of neighbouring objects would run together.
    [...(value as unknown[])].forEach((item, index) =>
      flatten(
        /^(Object|Array)$/.test(typeOf(item)) ? `${name}[${index}]` : name,
        item,
        pairs,
        depth + 1,
      ),
    );
  } else if (type === "Object") {
    for (const [field, item] of Object.entries(value)) {
      flatten(depth ? `${name}[${field}]` : field, item, pairs, depth + 1);
    }
  } else {
    pairs.push([name, value]);
  }
}

function refuse(name: string, what: string): never {
  throw new TypeError(`"${name}" cannot be sent as text: it is ${what}`);
}

/** The fields of a query or a form, in order. `undefined` and `null` are left out. */
export function fieldsOf(value: object): [string, unknown][] {
  const pairs: [string, unknown][] = [];
  if (Symbol.iterator in value) {
    for (const [name, item] of value as Iterable<[string, unknown]>) flatten(name, item, pairs, 1);
  } else flatten("", value, pairs, 0);
  return pairs;
}

/** A field's value as text. Throws rather than send `[object Map]` or `NaN`. */
export function fieldText(name: string, value: unknown): string {
  if (Object(value) === value) refuse(name, `a ${typeOf(value)}`);
  if (Number.isNaN(value)) refuse(name, "NaN");
  // Cutting text to a length can leave half an emoji, which no encoding can carry.
  if (/\p{Cs}/u.test(`${name} ${value}`)) refuse(name, "cut inside a character");
  return `${value}`;
}

/** The default query string: arrays repeat the key, objects use `a[b]=c`, dates are ISO 8601. */
export function serializeQuery(query: object): string {
  return fieldsOf(query)
    .map(
      ([name, value]) =>
        `${encodeURIComponent(name)}=${encodeURIComponent(fieldText(name, value))}`,
    )
    .join("&");
}

/** A query string with its fields in one order. Values of a repeated field keep theirs. */
export function sortQuery(search: string): string {
  if (!search.includes("&")) return search;
  const nameOf = (pair: string): string => pair.split("=", 1)[0]!;
  return search
    .split("&")
    .sort((first, second) => +(nameOf(first) > nameOf(second)) - +(nameOf(first) < nameOf(second)))
    .join("&");
}
