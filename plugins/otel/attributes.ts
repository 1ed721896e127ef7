import { SpanStatusCode, type Attributes, type Span } from "@opentelemetry/api";
import type { Request, RequestError } from "headgate";
import type { Redactor } from "../internal/secrets";

/** What stands in the place of a secret, as the semantic conventions spell it. */
export const REDACTED = "REDACTED";

/** `url` made absolute, unless it is relative and there is no page. */
export function locate(url: string): URL | undefined {
  try {
    return new URL(url, globalThis.document?.baseURI ?? globalThis.location?.href);
  } catch {
    return undefined;
  }
}

/** The attributes with few possible values, which suit metrics and spans alike. */
export function describeEndpoint({ method, route, url }: Request, baseUrl: string): Attributes {
  const server = locate(url);
  const prefix = (locate(baseUrl)?.pathname ?? baseUrl.split(/[?#]/)[0]!).replace(/\/$/, "");
  return {
    "http.request.method": method,
    "url.template": `${prefix}/${route.replace(/^\/+|[?#].*/gs, "")}`,
    ...(server && {
      "server.address": server.hostname.replace(/^\[|\]$/g, ""),
      "server.port": Number(server.port) || (server.protocol === "https:" ? 443 : 80),
    }),
  };
}

/** The value of `url.full`. */
export function describeUrl({ url, route, path }: Request, redact: Redactor): string {
  const hidden = url.replace(path, () => redact.params(path, route, path));
  return redact
    .text(locate(hidden)?.href ?? hidden)
    .replace(`//${REDACTED}@`, `//${REDACTED}:${REDACTED}@`);
}

/** The status, and the `error.type` of a failure. A caller's own abort is none, nor is a 304. */
export function describeOutcome(
  status: number,
  kind: RequestError["kind"] | undefined,
): Attributes {
  const isFine = !kind || kind === "aborted" || (kind === "http" && status < 400);
  return {
    ...(status > 0 && { "http.response.status_code": status }),
    ...(!isFine && { "error.type": kind === "http" ? String(status) : kind }),
  };
}

/** Ends `span` with `attributes`. Messages are left out: they hold the path and others' words. */
export function endSpan(span: Span, attributes: Attributes): void {
  span.setAttributes(attributes);
  if (attributes["error.type"]) span.setStatus({ code: SpanStatusCode.ERROR });
  span.end();
}
