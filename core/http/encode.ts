import type { Call } from "../call/call";
import type { HeaderRecord } from "../call/headers";
import type { ClientOptions } from "../call/options";
import { headersForSignature } from "../identity/secrets";
import type { Request } from "../pipeline/request";
import type { EncodedCall, Source } from "../pipeline/source";
import { keyOf } from "../platform/key";
import { encodeBody } from "./body";
import { fillPath } from "./path";
import { serializeQuery, sortQuery } from "./query";

/** A later write with one of these makes an earlier one to its URL obsolete. A `POST` adds something. */
const REPLACING_METHODS = ["PUT", "PATCH", "DELETE"];
const JSON_HEADERS = { "content-type": "application/json" };

/** A call as it goes over HTTP. */
export interface HttpCall extends EncodedCall {
  /** The query, without the base URL's. */
  readonly query: string;
  /** The body is plain data that was turned into JSON. */
  readonly isJson: boolean;
}

/** Makes the function that turns a call into a URL, headers and a body. */
export function createEncoder(baseUrl: string, client: ClientOptions): Source<HttpCall>["encode"] {
  const base = splitUrl(baseUrl);
  const prefix = base.path.endsWith("/") ? base.path : `${base.path}/`;
  const serialize = client.serializeQuery ?? serializeQuery;

  return function encode({ method, route, options }: Call, headers: HeaderRecord): HttpCall {
    // After an empty base, a second slash would start another origin.
    const relativeRoute = route.replace(/^[\s/\\]+/, "");
    const { path, query: routeQuery } = splitUrl(fillPath(relativeRoute, options.params));
    const givenQuery = options.query ? serialize(options.query as Record<string, unknown>) : "";
    const query = joinQueries(routeQuery, givenQuery);
    const fullQuery = joinQueries(base.query, query);
    const hasBody = options.body !== undefined;
    if (hasBody && (method === "GET" || method === "HEAD")) {
      throw new TypeError(`a ${method} cannot have a body`);
    }
    const content = hasBody ? encodeBody(options.body, headers) : undefined;
    const isReplacing = REPLACING_METHODS.includes(method);
    return {
      path,
      query,
      url: withQuery(prefix + path, fullQuery),
      body: content?.body,
      isJson: !!content?.isJson,
      headers: content?.headers ?? headers,
      defaultHeaders: content?.isJson ? JSON_HEADERS : undefined,
      resource: isReplacing ? withQuery(prefix + path, sortQuery(fullQuery)) : undefined,
    };
  };
}

/** Stored data is named by this text, so it must never change. */
export function sign(request: Request, { path, query, body, isJson }: HttpCall): string {
  const { responseType, init } = request.options;
  const line = `${request.method} ${withQuery(path, sortQuery(query))}`;
  const headers = headersForSignature(request.headers);
  if (body === undefined && !headers.length && !responseType && !init) return line;
  const form = request.options.body as { describe?(): object } | undefined;
  const content = isJson ? [JSON.parse(body as string)] : (form?.describe?.() ?? body);
  // A path holds no "#", so nothing in it can pass for what follows.
  return `${line} #${keyOf([headers, content, responseType, init])}`;
}

/** What comes before a URL's query, and the query. A fragment is never sent, so it is dropped. */
function splitUrl(url: string): { path: string; query: string } {
  const fragmentStart = url.indexOf("#");
  const sent = fragmentStart < 0 ? url : url.slice(0, fragmentStart);
  const queryStart = sent.indexOf("?");
  if (queryStart < 0) return { path: sent, query: "" };
  return { path: sent.slice(0, queryStart), query: sent.slice(queryStart + 1) };
}

function withQuery(path: string, query: string): string {
  return query ? `${path}?${query}` : path;
}

function joinQueries(first: string, second: string): string {
  if (!second) return first;
  // A custom serializer may leave these as they are.
  const cleaned = second.replace(/^\?/, "").replaceAll("#", "%23");
  return first ? `${first}&${cleaned}` : cleaned;
}
