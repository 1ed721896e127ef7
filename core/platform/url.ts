import { hasTextDecoder } from "./response-support";
import { isPageOrWebWorker, isReactNative } from "./runtime";

/** The base of relative URLs where there is no page. No request can reach a name under `.invalid`. */
export const NO_ORIGIN = "http://page.invalid";

/** What is read of a URL, in every runtime. */
export type UrlParts = Pick<
  URL,
  "href" | "origin" | "protocol" | "host" | "hostname" | "port" | "pathname"
>;

/** Captures the scheme, the host's name, the port and the path, and skips any credentials. */
const ABSOLUTE_URL =
  /^([a-z][a-z\d+.-]*:)\/\/(?:[^/\\?#]*@)?(\[[^\]]*\]|[^/\\?#:]*)(?::(\d*))?(\/[^?#]*)?(?:[?#]|$)/i;
const DEFAULT_PORTS: Record<string, string> = { "http:": "80", "https:": "443" };

/** What `fetch` resolves a relative URL against, if there is such a thing. */
export function pageUrl(): string | undefined {
  if (!isPageOrWebWorker()) return undefined;
  const url = globalThis.document?.baseURI ?? globalThis.location?.href;
  // A URL without a slash after its scheme, such as `about:blank`, cannot be a base.
  return /^[^:]+:\//.test(url) ? url : undefined;
}

/** React Native's `URL` throws for most of its parts or, in later versions, misreads some. */
function parseByPattern(url: string, base = ""): UrlParts {
  const isRelative = !/^([a-z][a-z\d+.-]*:|\/\/)/i.test(url);
  // There is no page, so a base is only ever an origin.
  const href = isRelative ? `${base}/${url.replace(/^\//, "")}` : url;
  const match = ABSOLUTE_URL.exec(href);
  if (!match) throw new TypeError("Invalid URL");
  const protocol = match[1]!.toLowerCase();
  const hostname = match[2]!.toLowerCase();
  const port = match[3] === DEFAULT_PORTS[protocol] ? "" : (match[3] ?? "");
  const host = port ? `${hostname}:${port}` : hostname;
  const origin = `${protocol}//${host}`;
  return { href, origin, protocol, host, hostname, port, pathname: match[4] ?? "/" };
}

/**
 * The parts of `url`, which may be relative to `base`.
 * @throws TypeError if it is invalid.
 */
export function parseUrl(url: string, base?: string): UrlParts {
  return isReactNative() ? parseByPattern(url, base) : new URL(url, base);
}

function decodeEscapes(escapes: string): string {
  if (hasTextDecoder()) {
    const bytes = Uint8Array.from(escapes.slice(1).split("%"), (hex) => parseInt(hex, 16));
    return new TextDecoder().decode(bytes);
  }
  // Each character is a first byte and those that continue it.
  return escapes.replace(/%[0-7].|%..(%[89ab].)*/gi, (character) => {
    try {
      return decodeURIComponent(character);
    } catch {
      return "\uFFFD";
    }
  });
}

/** Decodes percent escapes. Unlike `decodeURIComponent`, it carries on past a malformed one. */
export function percentDecode(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, decodeEscapes);
}

/** The names and values in `query`, which may start with "?". */
export function parseQuery(query = ""): Iterable<[name: string, value: string]> {
  if (!isReactNative()) return new URLSearchParams(query);
  // Its `URLSearchParams` may ignore text, or cut a value at an "=".
  const pairs = query.replace(/^\?/, "").replace(/\+/g, " ").split("&");
  return pairs.filter(Boolean).map((pair) => {
    const [name, ...value] = pair.split("=");
    return [percentDecode(name!), percentDecode(value.join("="))];
  });
}
