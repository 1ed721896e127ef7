import { isPrimitive } from "../platform/objects";
import { remember } from "../platform/remember";
import type { ParamNames, ParamValue } from "../schema/schema";
import { fieldText } from "./query";

const TEXT_TYPES = ["string", "bigint", "boolean"];
/** A colon at the start of a segment, and the name that follows it. */
const PARAM = /(?<![^/]):([^/.:?]+)/;

const parsedRoutes = /* @__PURE__ */ new Map<string, string[]>();

/** A route's pieces: literal text at the even places, and param names at the odd ones. */
function parseRoute(route: string): string[] {
  return remember(parsedRoutes, route, () => route.split(PARAM));
}

function isParam(index: number): boolean {
  return index % 2 === 1;
}

function encodeParam(name: string, value: unknown): string {
  if (Number.isSafeInteger(value)) return `${value}`;
  const refuse = (given: string): never => {
    throw new TypeError(
      `param "${name}" cannot be ${given}. Pass a value that names one segment of the path.`,
    );
  };
  const isUsable = Number.isFinite(value) || TEXT_TYPES.includes(typeof value);
  if (!isUsable) refuse(isPrimitive(value) ? String(value) : "an object");
  const text = String(value);
  // A URL parser would read these as a step to another route, however they are escaped.
  if (text === "" || text === "." || text === "..") refuse(`"${text}"`);
  return encodeURIComponent(fieldText(name, text));
}

/**
 * Fills the `:names` of a route with escaped values. A colon starts a name only at the start of a
 * segment, and the name ends at `/`, `.`, `:` or `?`.
 * @throws TypeError naming a param that is missing, empty, `.`, `..`, `NaN` or an object.
 */
export function fillPath(route: string, params?: Record<string, ParamValue>): string {
  return parseRoute(route).reduce(
    (path, piece, index) => path + (isParam(index) ? encodeParam(piece, params?.[piece]) : piece),
  );
}

/** The unescaped params that `path` holds for `route`, or `undefined` when it does not fit. */
export function matchPath<Route extends string>(
  route: Route,
  path: string,
): Record<string extends Route ? string : ParamNames<Route>, string> | undefined {
  const pieces = parseRoute(route.replace(/^\//, ""));
  const pattern = pieces.map((piece, index) =>
    isParam(index) ? "([^/]+)" : piece.replace(/[^\w/]/g, "\\$&"),
  );
  const found = RegExp(`^/?${pattern.join("")}$`).exec(path.split(/[?#]/)[0]!);
  if (!found) return;
  try {
    const names = pieces.filter((_, index) => isParam(index));
    const params = names.map((name, index) => [name, decodeURIComponent(found[index + 1]!)]);
    return Object.fromEntries(params);
  } catch {
    // A broken escape is no value that `fillPath` could have written.
    return;
  }
}
