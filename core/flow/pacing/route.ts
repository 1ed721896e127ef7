/** How many of a path's leading segments can tell its bucket. */
const MAX_PREFIXES = 6;
/** Segments that every route of an API may begin with. */
const COMMON_SEGMENT = /^(api|rest|v\d+\w*)$/i;

/** The names by which calls that share a bucket are recognised. It is part of a stored format. */
export interface Route {
  /** The method, and the path without its ids. */
  readonly template: string;
  /** The first id in the path, or the whole path if it has none. */
  readonly resource: string;
  /** The beginnings of the path without its ids, longest first. */
  readonly prefixes: readonly string[];
}

/**
 * Describes a call. An id is a segment with a digit in it, or one that a param of `template` fills.
 * @param path Without a leading slash or a query.
 */
export function toRoute(method: string, path: string, template = path): Route {
  const segments = path.split("/");
  const declared = template.split("/");
  const isId = (segment: string, index: number): boolean => {
    const isParam = declared.length === segments.length && /^[:{]/.test(declared[index]!);
    return isParam || (/\d/.test(segment) && !COMMON_SEGMENT.test(segment));
  };
  const masked = segments.map((segment, index) => (isId(segment, index) ? "*" : segment));
  const prefixes: string[] = [];
  const first = masked.findIndex((segment) => !COMMON_SEGMENT.test(segment));
  for (let end = Math.min(masked.length, MAX_PREFIXES); end > first && first >= 0; end--) {
    prefixes.push(masked.slice(0, end).join("/"));
  }
  return {
    template: `${method} ${masked.join("/")}`,
    resource: segments.find(isId) ?? path,
    prefixes,
  };
}
