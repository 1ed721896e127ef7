import type { RequestOptions } from "../call/options";
import { checkSafeInteger, isLosslessNumber } from "../platform/numbers";
import { isPlainObject, isPrimitive } from "../platform/objects";
import type { ParamNames, ParamValue } from "../schema/schema";
import { fieldText } from "./query";
import { parseRoute, type RouteParam } from "./routes";
import { writeStyled } from "./styles";

const TEXT_TYPES = ["string", "bigint", "boolean"];

type Styles = RequestOptions["styles"];

function refuse(name: string, given: string): never {
  throw new TypeError(
    `param "${name}" cannot be ${given}. Pass a value that names one segment of the path.`,
  );
}

function escapeValue(name: string, value: unknown): string {
  checkSafeInteger(`param "${name}"`, value);
  const isUsable =
    Number.isFinite(value) || TEXT_TYPES.includes(typeof value) || isLosslessNumber(value);
  if (!isUsable) refuse(name, isPrimitive(value) ? String(value) : "an object that has no style");
  return encodeURIComponent(fieldText(name, String(value)));
}

function encodeParam({ name, isInQuery }: RouteParam, value: unknown, styles: Styles): string {
  const style = styles?.[name];
  if (!style && Number.isSafeInteger(value)) return `${value}`;
  const escape = (item: unknown): string => escapeValue(name, item);
  // An object is most often passed by mistake, in place of its id.
  const isStyled = style || !(isPrimitive(value) || isPlainObject(value));
  const text = isStyled ? writeStyled("path", name, value, style ?? {}, escape) : escape(value);
  // A URL parser would read these as a step to another route, however they are escaped.
  if (!isInQuery && (text === "" || text === "." || text === "..")) refuse(name, `"${text}"`);
  return text;
}

/** {@link fillPath}, with the `styles` of a call. */
export function fillRoute(route: string, values: object | undefined, styles: Styles): string {
  const { start, params, foreign, lookalikes } = parseRoute(route);
  // Without params, brackets are more likely part of a name, as in `pages/[id].tsx`.
  const refused = !values && foreign?.startsWith("[") ? undefined : foreign;
  const unfilled = refused ?? (values && lookalikes.find((name) => Object.hasOwn(values, name)));
  if (unfilled) {
    throw new TypeError(
      `the route's placeholder "${unfilled}" cannot be filled. Write a param as {name}, in the path or as a whole value of the query.`,
    );
  }
  let path = start;
  for (const param of params) {
    const value = (values as Record<string, unknown> | undefined)?.[param.name];
    path += encodeParam(param, value, styles) + param.after;
  }
  return path;
}

/**
 * Fills the `:names` and `{names}` of a route with escaped values, joining a list with commas. A
 * colon starts a name only at the start of a segment, and the name ends at `/`, `.`, `:` or `?`.
 *
 * `{name}` may also be a whole value in the route's query, as in `?lang={lang}`. Braces around JSON
 * or a UUID are sent as they are, and so is `fields=posts{title}`.
 * @throws TypeError naming a param that is missing, empty, `.`, `..`, `NaN`, an object or an integer
 * past the safe range, or a placeholder in another syntax.
 */
export function fillPath(
  route: string,
  params?: Record<string, ParamValue | readonly ParamValue[]>,
): string {
  return fillRoute(route, params, undefined);
}

function escapePattern(text: string): string {
  return text.replace(/[^\w/]/g, "\\$&");
}

/** The pattern of a param's value. `previous` is the param before it. */
function patternOf({ isInQuery }: RouteParam, previous: RouteParam | undefined): string {
  if (isInQuery) return "([^&]*)";
  if (!previous || previous.after.includes("/")) return "([^/?]+)";
  // Of two params in a segment, the second never holds the text between them. That keeps it linear.
  return previous.after ? `((?:(?!${escapePattern(previous.after)})[^/?])+)` : "([^/?])";
}

/** The unescaped params that `path` holds for `route`, or `undefined` when it does not fit. */
export function matchPath<Route extends string>(
  route: Route,
  path: string,
): Record<string extends Route ? string : ParamNames<Route>, string> | undefined {
  const { start, params } = parseRoute(route.replace(/^\//, ""));
  const pattern = params.map(
    (param, index) => patternOf(param, params[index - 1]) + escapePattern(param.after),
  );
  // A call's query follows the route's.
  const end = route.includes("?") ? "(?:&|$)" : "(?:\\?|$)";
  const whole = RegExp(`^/?${escapePattern(start)}${pattern.join("")}${end}`);
  const found = whole.exec(path.split("#")[0]!);
  if (!found) return;
  try {
    const values = params.map(({ name }, index) => [name, decodeURIComponent(found[index + 1]!)]);
    return Object.fromEntries(values);
  } catch {
    // A broken escape is no value that `fillPath` could have written.
    return;
  }
}
