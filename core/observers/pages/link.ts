import { check } from "../../platform/check";
import { parseQuery } from "../../platform/url";
import type { PageContext } from "./types";

// A token that lacks its closing mark runs to the end, so no text is ever scanned twice.
const TOKENS = /<[^>]*>?|"(?:[^"\\]|\\[^]?)*"?|[,;=]|[^\s<",;=]+/g;
/** The query of a URL, with its question mark. */
const QUERY = /^[^?#]*(\?[^#]*)?/;

/** The target of the first link with `relation`, in a header as RFC 8288 defines it. */
function findLink(header: string, relation: string): string | undefined {
  const tokens = header.match(TOKENS) ?? [];
  let target: string | undefined;
  for (const [index, token] of tokens.entries()) {
    if (token === ",") target = undefined;
    else if (token.startsWith("<") && token.endsWith(">")) target ??= token.slice(1, -1);
    else if (
      tokens[index - 1] === ";" &&
      token.toLowerCase() === "rel" &&
      tokens[index + 1] === "="
    ) {
      const relations = (tokens[index + 2] ?? "").toLowerCase().split(/["\s]/);
      if (target !== undefined && relations.includes(relation)) return target;
      // Only a link's first `rel` counts.
      target = undefined;
    }
  }
}

/**
 * A `next` or `previous` option that follows the `Link` header. The link's query replaces the
 * page's. Its origin and path are ignored, so a response cannot send credentials elsewhere.
 * @example usePages((api) => api("issues").GET(), { next: fromLink("next"), previous: fromLink("prev") })
 */
export function fromLink(
  relation: "next" | "prev" | (string & {}),
): (page: Pick<PageContext, "headers" | "input">) => { query: {}; headers?: never } | undefined {
  check(relation && typeof relation === "string", "the relation of fromLink", 'a name like "next"');
  return ({ headers, input }) => {
    const target = findLink(headers.get("link") ?? "", relation.toLowerCase());
    if (target === undefined) return;
    const fields = new Map<string, string[]>();
    for (const [name, value] of parseQuery(QUERY.exec(target)![1])) {
      if (!fields.has(name)) fields.set(name, []);
      fields.get(name)!.push(value);
    }
    const { query = {} } = input as { query?: object };
    const names =
      query instanceof URLSearchParams ? Array.from(query, ([name]) => name) : Object.keys(query);
    return {
      query: Object.fromEntries([
        ...names.map((name) => [name, undefined]),
        ...[...fields].map(([name, values]) => [name, values.length > 1 ? values : values[0]]),
      ]),
    };
  };
}
