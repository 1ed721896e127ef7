import type { Awaitable } from "../platform/awaitable";
import type { AnySchema, HeadersInput, ParamValue } from "../schema/schema";
import type { CallEvent } from "./events";
import type {
  Hints,
  ObserverOptionPlugins,
  ReadOptionPlugins,
  Unlocked,
  WriteOptionPlugins,
} from "./plugin-options";
import type { PlainError, RequestError } from "./result";

/** A mode, a tag or a list of them. `"self"` is the call's path, `"all"` adds its ancestors. */
export type Tags = TagOrMode | readonly TagOrMode[];
type TagOrMode = "self" | "all" | "none" | (string & {});

/** How much of a body has been sent or received. */
export interface Progress {
  /** Whether it is the request's body or the response's. */
  direction: "upload" | "download";
  /** Bytes so far. */
  loaded: number;
  /** Bytes in all, when known. */
  total: number | undefined;
}

/** The `RequestInit` fields that Headgate does not set itself. */
export type FetchInit = Omit<RequestInit, "method" | "headers" | "body" | "signal">;

/** What a transport is given for one attempt. */
export interface TransportInit extends FetchInit {
  /** In upper case. */
  method: string;
  /** Names are in lower case. */
  headers: Record<string, string>;
  /** The body, already encoded. */
  body: NonNullable<RequestInit["body"]> | undefined;
  /** Aborts on a timeout too. */
  signal: AbortSignal;
}

/** Sends one attempt. A rejection is a `network` error. */
export type Transport = (
  url: string,
  init: TransportInit,
  options: Pick<CallOptions, "context" | "onProgress" | "responseType">,
) => Promise<Response>;

/**
 * How a param or a field of the query is written, in OpenAPI's terms.
 *
 * For `id: [1, 2]`, without and with `explode`: `simple` gives `1,2` both ways, `label` `.1,2` and
 * `.1.2`, and `matrix` `;id=1,2` and `;id=1;id=2`. `form` gives `id=1,2`, `spaceDelimited`
 * `id=1%202` and `pipeDelimited` `id=1%7C2`, and all three explode to `id=1&id=2`.
 *
 * An object is written as `x,1,y,2`, or exploded as `x=1` and `y=2`. `deepObject` gives `id[x]=1`.
 */
export interface ParameterStyle {
  /** The first three are for a path. Default `"simple"` there, and `"form"` in a query. */
  style?:
    "simple" | "label" | "matrix" | "form" | "spaceDelimited" | "pipeDelimited" | "deepObject";
  /** Whether each item of a list or an object stands by itself. Default: true only for `"form"`. */
  explode?: boolean;
}

/** The options that every call takes. */
export interface CallOptions {
  /**
   * Laid over the client's headers, and part of the key.
   *
   * The value of a header whose name suggests a secret (`auth`, `cookie`, `key`, `token`, `secret`,
   * `session`, `pass`, `jwt`, `csrf` or `xsrf`) is replaced in the key by an alias that means
   * nothing outside the process. A plain object, a promise or a function as a value is
   * `invalid-input`.
   */
  headers?: HeadersInput;
  /** Ends the call as `aborted`, wherever it is waiting. */
  signal?: AbortSignal;
  /** Milliseconds for each attempt, from sending to the end of the body. Default: the client's. */
  timeout?: number;
  /** Milliseconds for the whole call, waits and retries included. Default: no limit. */
  deadline?: number;
  /**
   * Milliseconds for which a body or a stream may send nothing, before it ends as a timeout. Default: no limit.
   *
   * It counts from the response's headers. Time spent waiting for a slow reader does not count.
   */
  idleTimeout?: number;
  /** Skips the cache and starts a new request. Default false. */
  force?: boolean;
  /**
   * With false, a read's response goes to its caller and is not kept. Default true.
   *
   * Fresh data still answers the read. Data that is already stored becomes stale if the response
   * differs.
   */
  store?: boolean;
  /**
   * The tags by which invalidations find this read. Default `"self"`.
   *
   * An entry carries the tags of every call that has read it, cache hits included.
   */
  tags?: Tags;
  /** Higher goes first wherever calls queue. Default 0. */
  priority?: number;
  /** OpenAPI's `style` and `explode` for params and fields of the query, by name. Default: none. */
  styles?: Record<string, ParameterStyle | undefined>;
  /**
   * How to read the body. Default: by its content type. `"json"` also asks for JSON, unless an
   * `Accept` header is set. A stream is never stored or shared.
   *
   * A first line of `)]}',` in JSON is skipped. A stream reads up to 64 KiB ahead. Reading it
   * rejects with the signal's reason on an abort, with a `timeout` error after `deadline` or
   * `idleTimeout`, and with an `aborted` error after `reset()`, `dispose()` or a change of scope.
   */
  responseType?: "json" | "text" | "blob" | "arrayBuffer" | "stream";
  /** Other `RequestInit` fields, laid over the client's. */
  init?: FetchInit;
  /**
   * Called with download progress, and with upload progress when the transport reports it. What it
   * throws is logged, and the call continues.
   */
  onProgress?: (progress: Progress) => void;
  /** Handed untouched to plugins and the transport. */
  context?: unknown;
  /** Sends this call's attempts. Default: the client's. */
  transport?: Transport;
  /** Makes any method a read: its body is part of its key, and it invalidates nothing. */
  as?: "read";
}

/** The response whose body the `transform` option is given. */
export interface TransformContext {
  /** Always 2xx. */
  status: number;
  /** The response's headers. */
  headers: Headers;
  /** The call's template, such as `orders/:id`. */
  route: string;
}

/** The call whose error the `onError` option is given. */
export interface FailedCall extends Pick<CallEvent, "kind" | "method" | "route" | "path"> {
  /** The call's `context` option. */
  context: unknown;
}

/** The options of `new Headgate`. */
export interface ClientOptions<DefaultError = unknown> {
  /** Called as `fetch(url, init)`. Default: the global one, looked up for each attempt. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
  /** Sends one attempt. Default: through `fetch`. */
  transport?: Transport;
  /** Headers for every call. A function is asked again for each attempt. */
  headers?: HeadersInput | (() => Awaitable<HeadersInput | undefined>);
  /** `RequestInit` fields for every call, such as `credentials`. */
  init?: FetchInit;
  /**
   * Milliseconds for each attempt, from sending to the end of the body. Default 30,000 for reads;
   * none for writes, or for a `responseType` of blob, arrayBuffer or stream.
   */
  timeout?: number;
  /**
   * Names the user or tenant whose data this is. While it is `undefined`, which is the default, or
   * `null`, credential headers such as `Authorization` and `Cookie` decide. A function is asked at each
   * call and render.
   */
  scope?: string | (() => string | null | undefined);
  /** Writes the query string. Default: arrays repeat the key, and objects use `a[b]=c`. */
  serializeQuery?: (query: Record<string, unknown>) => string;
  /**
   * Turns a 2xx body of JSON or text into the data, before anything is stored. A throw is an
   * `invalid-response`, or with a numeric `status` on it an `http` error. Annotate `data` to type it.
   *
   * It runs once for each attempt. It is not called for an empty or binary body, a stream or a
   * function call. The rate limiter's `learn` sees the response as it was before.
   * @example transform: (body: { data: unknown }) => body.data
   */
  transform?(data: unknown, response: TransformContext): unknown;
  /**
   * Called once for each failed request, after its retries, however many shared it. Never for an abort,
   * or for a user who has left. The body has the client's default type, whatever its endpoint declares.
   *
   * Of calls that share a request, `call` is the first that is still waiting. What it throws is
   * logged, and changes no result.
   */
  onError?(error: RequestError<DefaultError> | PlainError<"thrown">, call: FailedCall): void;
  /** Reads JSON bodies and events, as for 64-bit ids. Default `JSON.parse`. */
  parseJson?: (text: string) => unknown;
  /**
   * Writes JSON bodies and the JSON parts of forms. Default `JSON.stringify`.
   *
   * It may write values that are otherwise rejected, such as a bigint or a `Set`.
   */
  stringifyJson?: (value: unknown) => string | undefined;
  /** Milliseconds that an entry is kept after its last use. Default 300,000. */
  gcTime?: number;
  /** How many entries are kept that nothing observes. Default 10,000. */
  maxEntries?: number;
  /**
   * How many response bytes are kept for entries that nothing observes. Default 32 MiB. The newest
   * always stays, and so do a fork's entries and those from `setData`.
   *
   * The size of a function's result or of a restored copy is estimated.
   */
  maxCacheBytes?: number;
  /**
   * The largest body read into memory, in bytes. Default 128 MiB, and 4 MiB for an error.
   *
   * The size is measured after decompression.
   */
  maxResponseBytes?: number;
}

/** The options of `fork`, laid over the client's own. */
export interface ForkOptions<DefaultError = unknown> extends ClientOptions<DefaultError> {
  /** Default: the client's. It is no part of a key. */
  baseUrl?: string;
  /** Laid over the client's headers, which `headers` would replace. Default: none. */
  addHeaders?: ClientOptions["headers"];
}

/* eslint-disable @typescript-eslint/no-unused-vars -- the plugins that merge into these use them */

/**
 * Options that plugins add to reads. A plugin declares its own by merging into this interface, and
 * names them in its `Plugin<"name">` type. `Output`, when an option infers it, becomes the data.
 */
export interface PluginReadOptions<Schema = AnySchema, Output = unknown> {}

/** Options that plugins add to writes. See {@link PluginReadOptions}. */
export interface PluginWriteOptions<Schema = AnySchema, Output = unknown> {}

/** Options that plugins add to read observers and hooks only. See {@link PluginReadOptions}. */
export interface PluginObserverOptions<Data = unknown, ErrorBody = unknown> {}

/** Methods that plugins add to the client. See {@link PluginReadOptions}. */
export interface PluginMethods<
  Schema = AnySchema,
  DefaultError = unknown,
  Installed extends string = never,
> {}

/* eslint-enable @typescript-eslint/no-unused-vars */

// Always `unknown`. A function that is still inferring `Installed` cannot see through the `Pick`
// to infer `Output`, but does look into both branches of an open condition.
type InferenceSite<Installed, Options> = [Installed | 1] extends [0] ? Options : unknown;

/** The options of a read: the core's, and those of the installed plugins. */
export type ReadCallOptions<Schema, Installed, Output = never> = CallOptions &
  Pick<PluginReadOptions<Schema, Output>, Unlocked<Installed> & keyof PluginReadOptions> &
  InferenceSite<Installed, PluginReadOptions<Schema, Output>>;

/** The options of a write: the core's, and those of the installed plugins. */
export type WriteCallOptions<Schema, Installed, Output = never> = CallOptions &
  Pick<PluginWriteOptions<Schema, Output>, Unlocked<Installed> & keyof PluginWriteOptions> &
  InferenceSite<Installed, PluginWriteOptions<Schema, Output>>;

/** Beside the options of a parameter, names the plugin that an option of a read lacks. */
export type ReadHints<Schema, Installed> = Hints<
  ReadOptionPlugins,
  PluginReadOptions<Schema, never>,
  Installed
>;

/** The same for a write. */
export type WriteHints<Schema, Installed> = Hints<
  WriteOptionPlugins,
  PluginWriteOptions<Schema, never>,
  Installed
>;

/** The same for a read observer. */
export type ObserverHints<Schema, Installed> = Hints<
  ReadOptionPlugins & ObserverOptionPlugins,
  PluginReadOptions<Schema, never> & PluginObserverOptions,
  Installed
>;

/** The options of a prefetch: those of any read, with these meanings. */
export type PrefetchOptions<Schema, Installed, Output = never> = ReadCallOptions<
  Schema,
  Installed,
  Output
> & {
  /** Milliseconds for which the response stays fresh for later readers. Default: the plugin's. */
  staleTime?: number;
  /** Milliseconds after which the prefetch gives up. Default: the plugin's. */
  timeout?: number;
  /** How many times it may be repeated. Without the retry plugin, this has no effect. */
  retries?: number;
};

/** The options that only a read observer has. */
export interface ReadObserverOptions<Data, Selected> {
  /** While false, it shows stored data but loads only when triggered. Default true. */
  enabled?: boolean;
  /** Derives this reader's `data`. Parts that come out equal keep their identity. */
  select?: (data: Data) => Selected;
  /** Shown, as stale, until there is a response. It is never stored. */
  initialData?: NoInfer<Data>;
  /** Shows the last key's data, with `isPrevious`, while a new key loads. Default false. */
  keepPreviousData?: boolean;
}

/** The options that installed plugins add to a read observer. */
export type InstalledObserverOptions<Data, ErrorBody, Installed> = Pick<
  PluginObserverOptions<Data, ErrorBody>,
  Installed & keyof PluginObserverOptions
>;

/** A call's input and options as a plugin sees them: whatever any plugin declares may be there. */
export interface RequestOptions
  extends CallOptions, PluginReadOptions, PluginWriteOptions, PluginObserverOptions {
  /** The values of the route's `:names`. */
  params?: Record<string, ParamValue>;
  /** The fields of the query string. */
  query?: object;
  /** The body as it was given, before encoding. */
  body?: unknown;
}
