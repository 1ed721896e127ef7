import { remember } from "../platform/remember";
import type { ParamNames, ParamValue } from "../schema/schema";
import { fieldText } from "./query";

const parsed = /* @__PURE__ */ new Map<string, string[]>();

/** A route's pieces: literal text at the even places, and param names at the odd ones. */
function parseRoute(route: string): string[] {
  return remember(parsed, route, () => route.split(/(?<![^/]):([^/.:?]+)/));
}

function encodeParam(name: string, value: unknown): string {
  if (Number.isSafeInteger(value)) return `${value}`;
  const usable = typeof value === "number" ? isFinite(value) : /^(string|b)/.test(typeof value);
  const text = usable ? String(value) : "";
  // A URL parser would read these as a step to another route, however they are escaped.
  if (/^\.{0,2}$/.test(text)) {
    const given = usable ? `"${text}"` : Object(value) === value ? "an object" : String(value);
    throw new TypeError(`param "${name}" cannot be ${given}`);
  }
  return encodeURIComponent(fieldText(name, text));
}

/**
 * Fills the `:names` of a route with escaped values. A colon starts a name only at the start of a
 * segment, and the name ends at `/`, `.`, `:` or `?`.
 * @throws TypeError naming a param that is missing, empty, `.`, `..`, `NaN` or an object.
 */
export function fillPath(route: string, params?: Record<string, ParamValue>): string {
  return parseRoute(route).reduce(
    (path, piece, index) => path + (index % 2 ? encodeParam(piece, params?.[piece]) : piece),
  );
}

/** The unescaped params that `path` holds for `route`, or `undefined` when it does not fit. */
export function matchPath<Route extends string>(
  route: Route,
  path: string,
): Record<string extends Route ? string : ParamNames<Route>, string> | undefined {
  const pieces = parseRoute(route.replace(/^\//, ""));
  const pattern = pieces.map((piece, index) =>
    index % 2 ? "([^/]+)" : piece.replace(/[^\w/]/g, "\\$&"),
  );
  const found = RegExp(`^/?${pattern.join("")}$`).exec(path.split(/[?#]/)[0]!);
  if (!found) return;
  try {
    const names = pieces.filter((_, index) => index % 2);
    const params = names.map((name, index) => [name, decodeURIComponent(found[index + 1]!)]);
    return Object.fromEntries(params);
  } catch {
    // A broken escape is no value that `fillPath` could have written.
    return;
  }
}
