import type { Call } from "../call/call";
import type { HeaderRecord } from "../call/headers";
import type { ClientOptions } from "../call/options";
import { headersForSignature } from "../identity/secrets";
import type { CoreRequest } from "../pipeline/core-request";
import type { Request } from "../pipeline/request";
import type { EncodedCall, Source } from "../pipeline/source";
import { keyOf } from "../platform/key";
import { encodeBody, isMislabelled } from "./body";
import { createJsonWriter, jsonForKey, type JsonWriter } from "./json";
import { fillRoute } from "./path";
import { createQueryWriter, sortQuery } from "./query";

/** A later write with one of these makes an earlier one to its URL obsolete. A `POST` adds something. */
const REPLACING_METHODS = ["PUT", "PATCH", "DELETE"];
const JSON_HEADERS = { "content-type": "application/json" };
/** The other types are there for servers that call their JSON something else, and would answer 406. */
const ACCEPT_JSON = "application/json, application/*;q=0.5, text/*;q=0.1";

/** A call as it goes over HTTP. */
export interface HttpCall extends EncodedCall {
  /** The query, without the base URL's. */
  readonly query: string;
  /** The body is a value that was turned into JSON. */
  readonly isJson: boolean;
  /** Writes the JSON parts of a form, for its key. */
  readonly writeJson: JsonWriter;
}

/** A body that says how it counts toward a key, as `form` does. */
interface Describable {
  describe?(body: unknown, writeJson: JsonWriter): object;
}

/** Makes the function that turns a call into a URL, headers and a body. */
export function createEncoder(baseUrl: string, client: ClientOptions): Source<HttpCall>["encode"] {
  const base = splitUrl(baseUrl);
  const prefix = base.path.endsWith("/") ? base.path : `${base.path}/`;
  const writeJson = createJsonWriter(client);
  const writeQuery = createQueryWriter(client, writeJson);

  return function encode({ method, route, options }: Call, headers: HeaderRecord): HttpCall {
    // After an empty base, a second slash would start another origin.
    const relativeRoute = route.replace(/^[\s/\\]+/, "");
    const { params, styles } = options;
    const { path, query: routeQuery } = splitUrl(fillRoute(relativeRoute, params, styles));
    const givenQuery = options.query ? writeQuery(options.query, styles) : "";
    const query = joinQueries(routeQuery, givenQuery);
    const fullQuery = joinQueries(base.query, query);
    const hasBody = options.body !== undefined;
    if (hasBody && (method === "GET" || method === "HEAD")) {
      throw new TypeError(`a ${method} cannot have a body`);
    }
    const content = hasBody ? encodeBody(options.body, headers, writeJson) : undefined;
    const label = content?.isJson ? JSON_HEADERS : undefined;
    const isReplacing = REPLACING_METHODS.includes(method);
    return {
      path,
      query,
      url: withQuery(prefix + path, fullQuery),
      body: content?.body,
      isJson: !!content?.isJson,
      writeJson,
      headers: content?.headers ?? headers,
      defaultHeaders: options.responseType === "json" ? { ...label, accept: ACCEPT_JSON } : label,
      resource: isReplacing ? withQuery(prefix + path, sortQuery(fullQuery)) : undefined,
    };
  };
}

/**
 * `request`, without a client's content type that its body is not of. That type is known only once
 * the attempt's headers are complete.
 */
export function withFittingType(request: Request, { isJson }: HttpCall): Request {
  const { body, headers } = request;
  if (body === undefined || !isMislabelled({ body, isJson, headers })) return request;
  return request.with({ headers: isJson ? JSON_HEADERS : { "content-type": undefined } });
}

/** Stored data is named by this text, so it must never change. */
export function sign(request: Request, { path, query, body, isJson, writeJson }: HttpCall): string {
  const { responseType, init } = request.options;
  const line = `${request.method} ${withQuery(path, sortQuery(query))}`;
  const hasHeaders = Object.keys(request.headers).length > 0;
  if (body === undefined && !hasHeaders && !responseType && !init) return line;
  const headers = headersForSignature(request.headers);
  const form = request.options.body as Describable | undefined;
  const content = isJson ? jsonForKey(body as string) : (form?.describe?.(body, writeJson) ?? body);
  // A path holds no "#", so nothing in it can pass for what follows.
  return `${line} #${keyOf([headers, content, responseType, init])}`;
}

/** The path and the sorted query of an HTTP request, without the base URL's, which may hold a secret. */
export function ownUrlOf(request: Request): string {
  const { path, query } = (request as CoreRequest).encoded as HttpCall;
  return withQuery(path, sortQuery(query));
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
