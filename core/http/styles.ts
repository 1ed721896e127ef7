import type { ParameterStyle } from "../call/options";
import { isPlainObject, typeOf } from "../platform/objects";

/** What starts a value, and what stands between its items: as a whole, and exploded. */
type Punctuation = [start: string, joined: string, exploded: string];

const PATH_STYLES: Record<string, Punctuation> = {
  simple: ["", ",", ","],
  label: [".", ",", "."],
  matrix: [";", ",", ";"],
};
const QUERY_STYLES: Record<string, Punctuation> = {
  form: ["", ",", "&"],
  spaceDelimited: ["", "%20", "&"],
  pipeDelimited: ["", "%7C", "&"],
};

/**
 * Writes a parameter by OpenAPI's `style` and `explode`, with that standard's defaults.
 * @param escape Gives the escaped text of one item, or throws.
 */
export function writeStyled(
  place: "path" | "query",
  name: string,
  value: unknown,
  { style = place === "path" ? "simple" : "form", explode = style === "form" }: ParameterStyle,
  escape: (item: unknown) => string,
): string {
  const styles = place === "path" ? PATH_STYLES : QUERY_STYLES;
  if (!Object.hasOwn(styles, style)) {
    const known = Object.keys(styles).join(", ");
    throw new TypeError(`"${name}" cannot have the style ${style} in a ${place}. Use ${known}.`);
  }
  const [start, joined, exploded] = styles[style]!;
  const label = place === "query" || style === "matrix" ? `${escape(name)}=` : "";
  const items = itemsOf(value).map((item) => item.map(escape));
  if (!items.length) return "";
  if (explode) {
    const written = items.map((item) => (item.length > 1 ? item.join("=") : label + item[0]));
    return start + written.join(exploded);
  }
  // These two are escaped as the text is, so a server could not tell them apart.
  if (joined !== "," && items.flat().some((text) => text.includes(joined))) {
    throw new TypeError(`an item of "${name}" holds the delimiter of ${style}. Remove it.`);
  }
  return start + label + items.flat().join(joined);
}

/** An object's names and values, or else each value alone. */
function itemsOf(value: unknown): unknown[][] {
  if (isPlainObject(value)) return Object.entries(value).filter(([, item]) => item != null);
  const isList = Array.isArray(value) || typeOf(value) === "Set";
  return isList ? Array.from(value as unknown[], (item) => [item]) : [[value]];
}
