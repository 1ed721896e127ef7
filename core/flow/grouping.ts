import { check } from "../platform/check";

/** Lets a relative URL be taken apart where there is no page. Nothing is sent to it. */
const NO_ORIGIN = "http://relative.invalid";

/**
 * Which calls count together: those of one origin and path template, one origin, one path with its
 * params filled in, one URL with its query, or one answer of a function.
 */
export type Grouping<Request> =
  "route" | "origin" | "path" | "url" | ((request: Request) => string);

/** The origin and path of `url`. A relative one has the page's origin, or else an empty one. */
export function locate(url: string): { origin: string; path: string } {
  const page = globalThis.document?.baseURI;
  // No URL can be relative to one such as `about:blank`.
  const { origin, pathname } = new URL(url, page && /^[^:]+:\//.test(page) ? page : NO_ORIGIN);
  return { origin: origin === NO_ORIGIN ? "" : origin, path: pathname.slice(1) };
}

/**
 * The function that names a request's group.
 * @throws TypeError naming `group`, when it is no grouping.
 */
export function groupBy<Request extends { url: string; path: string; route?: string }>(
  group: Grouping<Request>,
): (request: Request) => string {
  if (typeof group === "function") return (request) => String(group(request));
  const isKnown = ["route", "origin", "path", "url"].includes(group);
  check(isKnown, "group", '"route", "origin", "path", "url" or a function');
  return (request) => {
    const { origin } = locate(request.url);
    if (group === "origin") return origin;
    // From the parts, because the whole may hold a user name and password.
    const query = group === "url" ? (/\?.*/s.exec(request.url)?.[0] ?? "") : "";
    return `${origin}/${(group === "route" && request.route) || request.path}${query}`;
  };
}
