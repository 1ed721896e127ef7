import { matchPath, type Entry, type Host, type Method, type Request } from "headgate";
import { signatureIn } from "../../core/internal";

/** The request that a key stands for. */
export interface ParsedKey {
  method: string;
  path: string;
  /** With its `?`, or empty. */
  search: string;
  /** The key also holds headers, a body or options. They may be secret, and are never shown. */
  hasExtras: boolean;
  /** It is a call of `api.read`, whose function no key holds. */
  isFunction: boolean;
}

/** Captures the parts of a signature: `METHOD path?search #extras`, after `FUNCTION` for one. */
const SIGNATURE = /^(FUNCTION )?([^\s#]+) ([^?#]*?)(\?[^#]*?)?( ?#.*)?$/s;

/** Captures the query of a function's call that has no headers and no body. */
const FUNCTION_QUERY = /^ #Array\[Array\[\],(\{.*\}),undefined\]$/s;

/** A function's query as a URL would have it, so that it is redacted alike. Only a flat one can be. */
function searchOfFunction(extras = ""): string {
  try {
    const query = JSON.parse(FUNCTION_QUERY.exec(extras)![1]!) as Record<string, string>;
    const isFlat = Object.values(query).every((value) => typeof value !== "object");
    return isFlat ? `?${new URLSearchParams(query)}` : "";
  } catch {
    return "";
  }
}

/** The word in front of a call's path. */
export function verbOf(method: string, parsed: ParsedKey | undefined): string {
  return parsed?.isFunction ? "READ" : method;
}

/** The parts of `key`, or `undefined` if it belongs to another owner. */
export function parseKey(key: string | undefined, owner: string): ParsedKey | undefined {
  const signature = signatureIn(key ?? "", owner) ?? "";
  const match = SIGNATURE.exec(signature);
  if (!match) return;
  const [, functionMark, method, path, urlSearch = "", extras] = match;
  const search = functionMark ? searchOfFunction(extras) : urlSearch;
  return {
    method: method!,
    path: path!,
    search,
    hasExtras: Boolean(extras) && !(functionMark && search),
    isFunction: Boolean(functionMark),
  };
}

/** A forced request for `entry`, if its key holds enough to build an equal one. */
export function rebuildRequest(host: Host, entry: Entry, parsed: ParsedKey): Request | undefined {
  if (parsed.hasExtras || parsed.isFunction) return;
  const { route } = entry;
  const [template, routeQuery] = route.split("?");
  const search = new URLSearchParams(parsed.search);
  // The route adds its own query again.
  for (const name of new URLSearchParams(routeQuery).keys()) search.delete(name);
  const query = Object.fromEntries([...search.keys()].map((name) => [name, search.getAll(name)]));
  const options = { params: matchPath(template!, parsed.path), query, tags: "none", force: true };
  const method = parsed.method as Method;
  const request = host.build(() => ({ method, route, options }), undefined, "devtools");
  return request.key === entry.key ? request : undefined;
}
