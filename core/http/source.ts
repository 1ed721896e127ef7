import type { CoreStore } from "../cache/store";
import type { Call } from "../call/call";
import { definedHeaders, type HeaderRecord } from "../call/headers";
import type { ClientOptions, FetchInit, TransportInit } from "../call/options";
import { failure, type Result } from "../call/result";
import type { Owners } from "../identity/owners";
import { headersForSignature } from "../identity/secrets";
import type { Request } from "../pipeline/request";
import type { Attempt, EncodedCall, Source } from "../pipeline/source";
import { keyOf } from "../platform/key";
import { isStream } from "../platform/objects";
import { isPageOrWebWorker } from "../platform/runtime";
import { encodeBody } from "./body";
import { planBrowserCache } from "./browser-cache";
import { fillPath } from "./path";
import { serializeQuery, sortQuery } from "./query";
import { DEFAULT_MAX_RESPONSE_BYTES, readResponse } from "./response";

/** A later write with one of these makes an earlier one to its URL obsolete. A `POST` adds something. */
const REPLACING_METHODS = ["PUT", "PATCH", "DELETE"];
const JSON_HEADERS = { "content-type": "application/json" };

interface HttpCall extends EncodedCall {
  /** The query, without the base URL's. */
  readonly query: string;
  /** The body is plain data that was turned into JSON. */
  readonly isJson: boolean;
}

/** The default source: it sends calls with `fetch`, or with the `transport` option. */
export function createHttpSource(
  baseUrl: string,
  client: ClientOptions,
  store: CoreStore,
  owners: Owners,
): Source<HttpCall> {
  const base = splitUrl(baseUrl);
  const prefix = base.path.endsWith("/") ? base.path : `${base.path}/`;
  const serialize = client.serializeQuery ?? serializeQuery;

  function encode({ method, route, options }: Call, headers: HeaderRecord): HttpCall {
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
  }

  async function fetchResult(
    request: Request,
    { signal, onRedirect }: Attempt,
    cache: FetchInit["cache"],
  ): Promise<Result> {
    const { url, method, body, options } = request;
    const init: TransportInit = {
      // `fetch` refuses to stream a body without this.
      ...(isStream(body) && { duplex: "half" }),
      ...client.init,
      ...options.init,
      ...(cache && { cache }),
      method,
      headers: definedHeaders(request.headers),
      body,
      signal,
    };
    const transport = options.transport ?? client.transport;
    try {
      const response = await (transport
        ? transport(url, init, options)
        : (client.fetch ?? fetch)(url, init));
      if (response.redirected) onRedirect();
      const limit = client.maxResponseBytes ?? DEFAULT_MAX_RESPONSE_BYTES;
      return await readResponse(response, request, limit);
    } catch (cause) {
      return failure(request, "network", cause);
    }
  }

  return {
    name: "http",
    encode,
    sign,
    wasDeclined: ({ error, status }) => error.kind === "http" && isClientError(status),
    isDownload: ({ options: { responseType } }) =>
      responseType === "blob" || responseType === "arrayBuffer" || responseType === "stream",

    send(request, _, attempt) {
      const givenMode = request.options.init?.cache ?? client.init?.cache;
      const plan = isPageOrWebWorker()
        ? planBrowserCache(store, request, attempt, givenMode, owners.hasChanged())
        : undefined;
      return { result: fetchResult(request, attempt, plan?.mode), onEnd: plan?.onEnd };
    },
  };
}

/** Stored data is named by this text, so it must never change. */
function sign(request: Request, { path, query, body, isJson }: HttpCall): string {
  const { responseType, init } = request.options;
  const line = `${request.method} ${withQuery(path, sortQuery(query))}`;
  const headers = headersForSignature(request.headers);
  if (body === undefined && !headers.length && !responseType && !init) return line;
  const form = request.options.body as { describe?(): object } | undefined;
  const content = isJson ? [JSON.parse(body as string)] : (form?.describe?.() ?? body);
  // A path holds no "#", so nothing in it can pass for what follows.
  return `${line} #${keyOf([headers, content, responseType, init])}`;
}

function isClientError(status: number): boolean {
  return status >= 400 && status < 500;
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
