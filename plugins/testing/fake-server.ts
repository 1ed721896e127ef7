import {
  matchPath,
  type AnySchema,
  type Awaitable,
  type DataOf,
  type Method,
  type ParamNames,
} from "headgate";
import { check, onAbort } from "headgate/kit";
import { abortReason, NO_ORIGIN, throwIfAborted, typeOf } from "../../core/internal";

const MAX_RECORDED_REQUESTS = 10_000;
const BINARY_TYPES = ["Blob", "File", "ArrayBuffer"];

/** A request as a fake server received it. */
export interface FakeRequest<Route extends string = string, Body = unknown> {
  /** The HTTP method. */
  method: Method;
  /** The path below the base URL, without a leading slash or a query. */
  path: string;
  /** The route's params, unescaped. */
  params: Record<string extends Route ? string : ParamNames<Route>, string>;
  /** The parsed query string. */
  query: URLSearchParams;
  /** The request's headers. */
  headers: Headers;
  /**
   * JSON is parsed, and a form becomes an object of its fields, with a list for a repeated name.
   * Anything else is as it was sent.
   */
  body: Body;
  /** Aborts when the client gives up. */
  signal: AbortSignal;
}

type Answer<Data> = Awaitable<Response | (undefined extends Data ? Data | void : Data)>;

/** Handlers for any of a schema's endpoints. Each returns its data or a `Response`. */
export type FakeHandlers<Schema> = {
  [Route in keyof Schema & string]?: {
    [Verb in keyof Schema[Route] & Method]?: (
      request: FakeRequest<
        Route,
        "body" extends keyof Schema[Route][Verb] ? Schema[Route][Verb]["body"] : undefined
      >,
    ) => Answer<DataOf<Schema[Route][Verb]>>;
  };
};

/** A function for a client's `fetch` option. */
export interface FakeServer {
  (url: string, init?: RequestInit): Promise<Response>;
  /** The last 10,000 requests, oldest first, answered or not. */
  readonly requests: readonly FakeRequest[];
}

type Handlers = Record<
  string,
  Partial<Record<string, (request: FakeRequest) => unknown>> | undefined
>;

function parseBody(body: RequestInit["body"], headers: Headers): unknown {
  if (body instanceof FormData || body instanceof URLSearchParams) {
    const fields = [...body.keys()].map((name) => {
      const values = body.getAll(name);
      return [name, values.length > 1 ? values : values[0]];
    });
    return Object.fromEntries(fields);
  }
  const isJson =
    typeof body === "string" && /[/+]json\s*(;|$)/i.test(headers.get("content-type") ?? "");
  return isJson ? JSON.parse(body) : (body ?? undefined);
}

/** A polyfill's `Response` may have no `json`. */
function toJsonResponse(data: unknown, status = 200): Response {
  const headers = { "content-type": "application/json" };
  return new Response(JSON.stringify(data), { status, headers });
}

function toResponse(answer: unknown): Response {
  if (answer instanceof Response) return answer;
  if (answer === undefined) return new Response(null, { status: 204 });
  // Under jsdom, a page's classes are not Node's, so `instanceof` cannot tell.
  const isBinary = BINARY_TYPES.includes(typeOf(answer)) || ArrayBuffer.isView(answer);
  return isBinary ? new Response(answer as BodyInit) : toJsonResponse(answer);
}

/** Matches a `:param`, or else captures a run of characters that a URL must escape. */
const PARAM_OR_UNSAFE_TEXT = /(?<![^/]):[^/.:]+|([^!-~]+)/g;

/** The params that `path` holds for `route`, or `undefined` if it does not match. */
function matchRoute(route: string, path: string): Record<string, string> | undefined {
  // `path` comes from a URL, so the route's literal text is escaped in the same way.
  const escaped = route
    .split("?")[0]!
    .replace(PARAM_OR_UNSAFE_TEXT, (text, unsafe) => (unsafe ? encodeURI(text) : text));
  return matchPath(escaped, path);
}

/** A key that sorts `orders/new` before `orders/:id`, segment by segment. */
function sortKey(route: string): string {
  const segments = route.replace(/^\//, "").split("/");
  return segments.map((segment) => (/^:|\{/.test(segment) ? "1" : "0")).join("");
}

/** The most specific route that matches `path` and has a handler for `method`. */
function findRoute(routes: Handlers, method: Method, path: string): string | undefined {
  return Object.keys(routes)
    .filter((route) => routes[route]?.[method] && matchRoute(route, path))
    .sort((first, second) => sortKey(first).localeCompare(sortKey(second)))[0];
}

function checkHandlers(routes: Handlers): void {
  check(Object(routes) === routes, "handlers", "an object of routes");
  for (const [route, methods] of Object.entries(routes)) {
    check(
      typeof methods !== "function",
      `the route "${route}"`,
      "an object of methods, such as { GET: handler }",
    );
    for (const [method, handler] of Object.entries(methods ?? {})) {
      check(
        !handler || typeof handler === "function",
        `the handler for ${method} ${route}`,
        "a function",
      );
    }
  }
}

/**
 * Makes a `fetch` that answers from `handlers`, in memory. Data is sent as JSON, and `undefined` as
 * a 204. A handler that throws is a lost connection, and a request without a handler gets a 501.
 * A blob, a buffer or a typed array is sent as bytes. A `Response` is sent as it is, and can be read
 * only once. A literal segment wins over a param, so `orders/latest` may stand beside `orders/:id`.
 * @param baseUrl The client's base URL.
 * @throws TypeError where there is no global `Response`, as in Jest's jsdom.
 * @example client.fork({ fetch: createFakeServer<Api>("/api", { orders: { GET: () => [] } }) })
 */
export function createFakeServer<Schema = AnySchema>(
  baseUrl: string,
  handlers: NoInfer<FakeHandlers<Schema>>,
): FakeServer {
  if (typeof Response === "undefined") {
    throw new TypeError(
      'Headgate: createFakeServer needs the global Response, which Jest\'s jsdom hides. Set testEnvironment to "jest-fixed-jsdom", as "With Jest and jsdom" in docs/testing.md shows.',
    );
  }
  check(typeof baseUrl === "string", "baseUrl", "a string");
  const routes = handlers as Handlers;
  checkHandlers(routes);
  const base = new URL(baseUrl, NO_ORIGIN);
  const prefix = base.origin + base.pathname.replace(/\/?$/, "/");
  const requests: FakeRequest[] = [];

  async function respond(url: string, init: RequestInit, signal: AbortSignal): Promise<Response> {
    const { origin, pathname, searchParams: query } = new URL(url, NO_ORIGIN);
    const address = origin + pathname;
    const isUnderBase = address.startsWith(prefix);
    const path = isUnderBase ? address.slice(prefix.length) : address;
    const method = (init.method ?? "GET").toUpperCase() as Method;
    const headers = new Headers(init.headers);
    const route = isUnderBase ? findRoute(routes, method, path) : undefined;
    const params = route === undefined ? {} : matchRoute(route, path)!;
    const body = parseBody(init.body, headers);
    const request = { method, path, params, query, headers, signal, body };
    requests.push(request);
    if (requests.length > MAX_RECORDED_REQUESTS) requests.shift();
    if (route !== undefined) return toResponse(await routes[route]![method]!(request));
    const message = `The fake server at "${baseUrl}" has no handler for ${method} ${path}`;
    return toJsonResponse({ message }, 501);
  }

  const fetch = (url: string, init: RequestInit = {}): Promise<Response> =>
    new Promise((resolve, reject) => {
      const signal = init.signal ?? new AbortController().signal;
      throwIfAborted(signal);
      const stopListening = onAbort(signal, () => reject(abortReason(signal)));
      void respond(url, init, signal).then(resolve, reject).finally(stopListening);
    });
  return Object.assign(fetch, { requests });
}
