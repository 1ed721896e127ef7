import { SpanStatusCode, type Attributes, type Span } from "@opentelemetry/api";
import type { Request, RequestError } from "headgate";
import { pageUrl, parseUrl, type UrlParts } from "../../core/internal";
import type { Redactor } from "../internal/secrets";

/** What replaces a secret, as the semantic conventions spell it. */
export const REDACTED = "REDACTED";

/** `url` made absolute, or `undefined` if it is relative and there is no page. */
export function resolveUrl(url: string): UrlParts | undefined {
  try {
    return parseUrl(url, pageUrl());
  } catch {
    return undefined;
  }
}

/** The low-cardinality attributes of a request, for both metrics and spans. */
export function endpointAttributes(request: Request, baseUrl: string): Attributes {
  const { method, route, url } = request;
  if (request.source === "function") {
    // A function's route is its whole key, ids included.
    const [name, ...rest] = route.split("/");
    const template = rest.length ? `/${name}/*` : `/${name}`;
    return { "http.request.method": method, "url.template": template, "headgate.function": true };
  }
  const server = resolveUrl(url);
  const basePath = (resolveUrl(baseUrl)?.pathname ?? baseUrl.split(/[?#]/)[0]!).replace(/\/$/, "");
  const template = route.split(/[?#]/)[0]!.replace(/^\/+/, "");
  const attributes: Attributes = {
    "http.request.method": method,
    "url.template": `${basePath}/${template}`,
  };
  if (server) {
    const defaultPort = server.protocol === "https:" ? 443 : 80;
    // A URL puts an IPv6 address in brackets.
    attributes["server.address"] = server.hostname.replace(/^\[|\]$/g, "");
    attributes["server.port"] = Number(server.port) || defaultPort;
  }
  return attributes;
}

/** The value of `url.full`, without secrets. URL credentials become `REDACTED:REDACTED`. */
export function redactedUrl({ url, route, path }: Request, redact: Redactor): string {
  const hidden = url.replace(path, () => redact.params(path, route, path));
  return redact
    .text(resolveUrl(hidden)?.href ?? hidden)
    .replace(`//${REDACTED}@`, `//${REDACTED}:${REDACTED}@`);
}

/** The status, and the `error.type` of a failure. An abort and a 304 are not failures. */
export function outcomeAttributes(
  status: number,
  kind: RequestError["kind"] | undefined,
): Attributes {
  const attributes: Attributes = {};
  if (status > 0) attributes["http.response.status_code"] = status;
  if (kind === "http") {
    if (status >= 400) attributes["error.type"] = String(status);
  } else if (kind && kind !== "aborted") {
    attributes["error.type"] = kind;
  }
  return attributes;
}

/**
 * Ends `span` with `attributes`. Error messages are left out: they hold the path, and text from the
 * server.
 */
export function endSpan(span: Span, attributes: Attributes): void {
  span.setAttributes(attributes);
  if (attributes["error.type"]) span.setStatus({ code: SpanStatusCode.ERROR });
  span.end();
}
