import {
  matchPath,
  type AnySchema,
  type Awaitable,
  type DataOf,
  type Method,
  type ParamNames,
} from "headgate";
import { check, onAbort } from "headgate/kit";

const MOST_REQUESTS = 10_000;
/** Stands for the page's origin. Nothing is ever sent to it. */
const PAGE = "http://page.invalid";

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
  /** JSON is parsed, and a form becomes an object of its fields. Anything else is as it was sent. */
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

function readBody(body: RequestInit["body"], headers: Headers): unknown {
  if (body instanceof FormData || body instanceof URLSearchParams) {
    const fields = [...body.keys()].map((name) => [name, body.getAll(name)] as const);
    return Object.fromEntries(fields.map(([name, all]) => [name, all.length > 1 ? all : all[0]]));
  }
  const isJson =
    typeof body === "string" && /[/+]json\s*(;|$)/i.test(headers.get("content-type") ?? "");
  return isJson ? JSON.parse(body) : (body ?? undefined);
}

function toResponse(answer: unknown): Response {
  if (answer instanceof Response) return answer;
  if (answer === undefined) return new Response(null, { status: 204 });
  const isBinary =
    answer instanceof Blob || answer instanceof ArrayBuffer || ArrayBuffer.isView(answer);
  return isBinary ? new Response(answer as BodyInit) : Response.json(answer);
}

/** The params that `path` holds for `route`, whose own text a URL escapes too. */
function match(route: string, path: string): Record<string, string> | undefined {
  const escaped = route
    .split("?")[0]!
    .replace(/(?<![^/]):[^/.:]+|([^!-~]+)/g, (text, literal) => (literal ? encodeURI(text) : text));
  return matchPath(escaped, path);
}

/** Sorts `orders/new` before `orders/:id`, segment by segment. */
const rankOf = (route: string): string =>
  route
    .replace(/^\//, "")
    .split("/")
    .map((segment) => +segment.startsWith(":"))
    .join("");

/**
 * Makes a `fetch` that answers from `handlers`, in memory. Data is sent as JSON, and `undefined` as
 * a 204. A handler that throws is a lost connection, and a request without a handler gets a 501.
 * @param baseUrl The client's base URL.
 * @example client.fork({ fetch: createFakeServer<Api>("/api", { orders: { GET: () => [] } }) })
 */
export function createFakeServer<Schema = AnySchema>(
  baseUrl: string,
  handlers: NoInfer<FakeHandlers<Schema>>,
): FakeServer {
  check(typeof baseUrl === "string", "baseUrl", "a string");
  check(Object(handlers) === handlers, "handlers", "an object of routes");
  const routes = handlers as Handlers;
  for (const [route, methods] of Object.entries(routes)) {
    check(typeof methods !== "function", `the route "${route}"`, "an object of methods");
    for (const [method, handler] of Object.entries(methods ?? {})) {
      check(!handler || typeof handler === "function", `${method} ${route}`, "a function");
    }
  }
  const base = new URL(baseUrl, PAGE);
  const prefix = base.origin + base.pathname.replace(/\/?$/, "/");
  const requests: FakeRequest[] = [];

  async function answer(url: string, init: RequestInit, signal: AbortSignal): Promise<Response> {
    const { origin, pathname, searchParams: query } = new URL(url, PAGE);
    const isOwn = (origin + pathname).startsWith(prefix);
    const path = isOwn ? (origin + pathname).slice(prefix.length) : origin + pathname;
    const method = (init.method ?? "GET").toUpperCase() as Method;
    const headers = new Headers(init.headers);
    const route = Object.keys(routes)
      .filter((route) => isOwn && routes[route]?.[method] && match(route, path))
      .sort((first, second) => rankOf(first).localeCompare(rankOf(second)))[0];
    const params = route === undefined ? {} : match(route, path)!;
    const request = {
      method,
      path,
      params,
      query,
      headers,
      signal,
      body: readBody(init.body, headers),
    };
    if (requests.push(request) > MOST_REQUESTS) requests.shift();
    if (route !== undefined) return toResponse(await routes[route]![method]!(request));
    const message = `The fake server at "${baseUrl}" has no handler for ${method} ${path}`;
    return Response.json({ message }, { status: 501 });
  }

  const fetch = (url: string, init: RequestInit = {}): Promise<Response> =>
    new Promise((resolve, reject) => {
      const signal = init.signal ?? new AbortController().signal;
      signal.throwIfAborted();
      const stopListening = onAbort(signal, () => reject(signal.reason));
      void answer(url, init, signal).then(resolve, reject).finally(stopListening);
    });
  return Object.assign(fetch, { requests });
}
