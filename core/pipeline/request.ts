import type { Cause } from "../call/events";
import type { RequestOptions } from "../call/options";
import type { HeadersInput, Method } from "../schema/schema";
import type { Entry } from "../cache/types";

/** What `request.with` can change. */
export interface RequestChanges {
  /** Laid over the request's headers. */
  headers?: HeadersInput;
  /** Laid over the request's options. The URL and the body stay as they were built. */
  options?: RequestOptions;
  /** One more signal that aborts the derived request. It should not outlive the call. */
  signal?: AbortSignal;
  /** Called at the moment that each attempt of the derived request is really sent. */
  onSend?: () => void;
}

/** One call on its way through the plugins. It is immutable: derive another with `with`. */
export interface Request {
  /** The same for everything derived from one call, and in its events. */
  readonly id: number;
  /** A read's response is stored, and a write's is not. */
  readonly kind: "read" | "write";
  /** Why the call was made. */
  readonly cause: Cause;
  /** What answers it: a server over HTTP, or the function given to `api.read` or `api.write`. */
  readonly source: "http" | "function";
  /** The HTTP method. For a function, `GET` or `POST`. */
  readonly method: Method;
  /** The template, such as `orders/:id`. */
  readonly route: string;
  /** The route with its params filled in and escaped, without a leading slash or a query. */
  readonly path: string;
  /** What is fetched: base URL, path and query. For a function, `function://host/path`. */
  readonly url: string;
  /**
   * The call's own headers, with names in lower case; `undefined` removes an inherited one. In an
   * `attempt` hook, the client's headers and the credentials are here too.
   */
  readonly headers: Readonly<Record<string, string | undefined>>;
  /** The body as it will be sent over HTTP. A function's is in `options`. */
  readonly body: NonNullable<RequestInit["body"]> | undefined;
  /** The call's input and options, those of plugins included. */
  readonly options: Readonly<RequestOptions>;
  /** Equal for equal requests of one owner, and never otherwise. It holds no credentials. */
  readonly key: string;
  /** The key without its owner. It is the same in every process, so storage can use it. */
  readonly signature: string;
  /** The client's scope when the call was made. */
  readonly scope: string | undefined;
  /** Whether a call without a scope carries a user's credentials, such as `Authorization` or `Cookie`. */
  readonly authenticated: boolean;
  /** Where the response will be stored. Writes and streams have none. */
  readonly entry: Entry | undefined;
  /** Aborts when nobody waits for this request any more. It is created on first use. */
  readonly signal: AbortSignal;
  /** The same as `signal.aborted`, without creating the signal. */
  readonly aborted: boolean;
  /** The highest priority among those who wait for this request. It can rise. */
  readonly priority: number;
  /** How many attempts have been sent for this call so far. */
  readonly attempts: number;
  /** Whether the server may have acted: an attempt was sent, and not itself answered with a 4xx over HTTP. */
  readonly mayHaveApplied: boolean;
  /** Whether an attempt was redirected. Its status then says nothing of what became of a write. */
  readonly redirected: boolean;
  /** Set on a batch from `batchPlugin`: the requests that it is sent for. */
  readonly members?: readonly Request[] | undefined;
  /** Set on a queue's writes. Pass it to `store.invalidate`, so that the queue times the refetches. */
  readonly deferRefetch?: ((entries: Iterable<Entry>) => void) | undefined;
  /** Calls `listener` when the request aborts or its priority rises. Returns a function to stop. */
  onChange(listener: () => void): () => void;
  /** A changed request with the same key. */
  with(changes: RequestChanges): Request;
}
