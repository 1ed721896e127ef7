import { requireSync } from "../platform/awaitable";
import { check } from "../platform/check";
import { NO_ORIGIN, pageUrl, parseUrl } from "../platform/url";

const GROUPINGS = ["route", "origin", "path", "url"];

/**
 * How calls are grouped: by origin and path template (`"route"`), by origin, by origin and path
 * with its params filled in (`"path"`), by URL with its query, or by the string that a function
 * returns.
 */
export type Grouping<Request> =
  "route" | "origin" | "path" | "url" | ((request: Request) => string);

/** The origin and path of `url`. A relative URL gets the page's origin, or else an empty one. */
export function splitUrl(url: string): { origin: string; path: string } {
  const { origin, protocol, host, pathname } = parseUrl(url, pageUrl() ?? NO_ORIGIN);
  const path = pathname.slice(1);
  // The calls of `api.read` and `api.write`, whose origin a URL parser gives as "null".
  if (protocol === "function:") return { origin: `function://${host}`, path };
  return { origin: origin === NO_ORIGIN ? "" : origin, path };
}

/** Everything from the "?" on, or an empty string. */
function queryOf(url: string): string {
  const start = url.indexOf("?");
  return start < 0 ? "" : url.slice(start);
}

/**
 * Returns a function that names a request's group.
 * @throws TypeError if `group` is invalid.
 */
export function groupBy<Request extends { url: string; path: string; route?: string }>(
  group: Grouping<Request>,
): (request: Request) => string {
  if (typeof group === "function") return (request) => String(requireSync(group(request), "group"));
  check(GROUPINGS.includes(group), "group", '"route", "origin", "path", "url" or a function');
  return (request) => {
    // The name is built from parts, because the full URL may contain a user name and password.
    const { origin } = splitUrl(request.url);
    switch (group) {
      case "origin":
        return origin;
      case "route":
        // A function's route is its whole key, ids included, so its first item stands for it.
        if (origin.startsWith("function:")) return `${origin}/${request.path.split("/")[0]}`;
        return `${origin}/${request.route || request.path}`;
      case "path":
        return `${origin}/${request.path}`;
      case "url":
        return `${origin}/${request.path}${queryOf(request.url)}`;
    }
  };
}
