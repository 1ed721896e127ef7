import { remember } from "../platform/remember";

/** A colon at the start of a segment and the name that follows it, or a name in braces. */
const PARAM = /(?<![^/]):([^/.:?]+)|\{([^{}"':,/= ]+)\}/g;
/** Text in braces that is no name: some APIs want a UUID so, and a file may be called `report{1}.pdf`. */
const NOT_A_NAME = /^([^-]*-){4}|^\d|^[\da-f]{32}$/i;
/** Placeholders of other routers and templates, which no path holds by itself. */
const FOREIGN_PLACEHOLDER =
  /\$\{\w+\}|\{\{\w+\}\}|\{[+#./;?&*]\w[^{}]*\}|\{\w+[?*:][^{}]*\}|(?<![^/])(\[+[.\w-]+\]+|<[\w:]+>)(?![^/.?])/;
/** Text that is a placeholder only if the call has a param of that name, unlike OData's `$count`. */
const POSSIBLE_PLACEHOLDER = /(=?[:$<{]|(?<![\w\]])\[)(\w+)(-[\w-]*|)(?![\w-]|\]?=)/g;

/** The place of a param in a route. */
export interface RouteParam {
  readonly name: string;
  readonly isInQuery: boolean;
  /** The literal text up to the next param, or to the end. */
  after: string;
}

/** A route, taken apart. */
export interface ParsedRoute {
  /** The literal text before the first param. */
  readonly start: string;
  readonly params: readonly RouteParam[];
  /** A placeholder in a syntax that routes do not have. */
  readonly foreign: string | undefined;
  /** Names in the literal text that look like placeholders. */
  readonly lookalikes: readonly string[];
}

const parsedRoutes = /* @__PURE__ */ new Map<string, ParsedRoute>();

/** Finds the params of a route. `ParamNames` does the same for types. */
export function parseRoute(route: string): ParsedRoute {
  return remember(parsedRoutes, route, parse);
}

function parse(route: string): ParsedRoute {
  const queryStart = route.includes("?") ? route.indexOf("?") : Infinity;
  const start = { after: route };
  const params: RouteParam[] = [];
  let literalStart = 0;
  for (const { 0: text, 1: colonName, 2: bracedName, index } of route.matchAll(PARAM)) {
    const end = index + text.length;
    const isInQuery = index > queryStart;
    // Query languages have braces of their own, as in `fields=posts{id}`.
    const isWholeValue = route[index - 1] === "=" && (route[end] ?? "&") === "&";
    if (bracedName && (NOT_A_NAME.test(bracedName) || (isInQuery && !isWholeValue))) continue;
    (params.at(-1) ?? start).after = route.slice(literalStart, index);
    params.push({ name: (colonName ?? bracedName)!, isInQuery, after: route.slice(end) });
    literalStart = end;
  }
  const foreign = FOREIGN_PLACEHOLDER.exec(route);
  return {
    start: start.after,
    params,
    foreign: foreign && foreign.index < queryStart ? foreign[0] : undefined,
    lookalikes: [start, ...params].flatMap(({ after }) => findLookalikes(after, params)),
  };
}

function findLookalikes(literal: string, params: readonly RouteParam[]): string[] {
  return [...literal.matchAll(POSSIBLE_PLACEHOLDER)].flatMap(([, mark, word, rest]) =>
    // A name that has its place may also be a word of the query, as in `sort=asc:id`.
    [word!, word! + rest!].filter(
      (name) => mark![0] === "=" || !params.some((param) => param.name === name),
    ),
  );
}
