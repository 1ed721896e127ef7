import type { Awaitable } from "../platform/awaitable";
import type { Result, Success } from "../call/result";
import type { AnySelector } from "../call/api";
import type { Call } from "../call/call";
import type { CallEvent, Cause, ClientEvent, EventFields } from "../call/events";
import type { PluginMethods, RequestOptions } from "../call/options";
import type { Request } from "./request";
import type { HeadersInput } from "../schema/schema";
import type { Store } from "../cache/types";

/** The rest of the chain. It never throws or rejects, and may answer synchronously. */
export type Next = (request: Request) => Awaitable<Result>;

/** Answers a request, calling `next` zero, one or many times. */
export type Handler = (request: Request, next: Next) => Awaitable<Result>;

/** An enabled, subscribed read observer on one key, as plugins see it. */
export interface WatchedObserver {
  /** Describes what it reads, with its latest options. */
  readonly request: Request;
  /** Whether it is waiting for a response. */
  readonly fetching: boolean;
  /** How its last load ended. */
  readonly result: Result | undefined;
  /** Loads again, through the chain. Without `force` (default false), fresh data answers it. */
  refetch(cause: Cause, force?: boolean): Promise<unknown>;
  /** Calls `listener` when its state or options may have changed. Returns a function to stop. */
  subscribe(listener: () => void): () => void;
}

/** What a plugin does for one client. Hooks of the same name run in priority order. */
export interface PluginHooks {
  /**
   * Checks a call's options and may derive a changed request, before the key is made: headers added
   * here are part of it. It also runs for `peek` and on every render, so it must be pure. A throw
   * is `invalid-input`.
   */
  prepare?(request: Request): Request | void;
  /**
   * Headers that say who is calling. It is asked before the store is consulted, unless a scope
   * already says, and again for each attempt.
   */
  credentials?(request: Request): Awaitable<HeadersInput | undefined>;
  /** Wraps the whole call. */
  handle?: Handler;
  /** Wraps each attempt, inside every `handle`, once its headers are complete. */
  attempt?: Handler;
  /** Milliseconds of age up to which stored data is fresh for `request`. The longest answer wins. */
  staleTime?(request: Request): number | undefined;
  /**
   * Changes what observers and `peek` show of stored data; `undefined` shows nothing yet. It runs
   * on every snapshot, so it must return the same `data` or `error` until something changes.
   * `request.entry`, when set, is the version being shown, which a paged list keeps while it
   * refetches. The cause `"cursor"` asks for the server's data without local edits. A view that
   * shows earlier data in place of the stored data marks it `stale`.
   */
  view?(stored: Success, request: Request): Result | undefined;
  /** Called when an observer starts on a key. The function returned is called when it leaves. */
  watch?(observer: WatchedObserver): (() => void) | void;
  /** Added to the client. They must not depend on `this`. */
  methods?: Partial<PluginMethods>;
  /** Ends the plugin's timers and work. `client.dispose()` waits for it. */
  dispose?(): Awaitable<void>;
}

/**
 * A step in the chain. `Provides` names the options and methods that installing it unlocks.
 * State made in `setup` belongs to one client or fork; state made outside it is shared by forks.
 */
export interface Plugin<Provides extends string = never> {
  /** Names the plugin in events and the devtools. */
  readonly name: string;
  /** Lower runs further out. Responses are stored between the negative ones and the rest. Default 0. */
  readonly priority?: number;
  /** Runs once for each client, fork and `use`, and returns the hooks for that client. */
  setup(host: Host): PluginHooks;
  /** Carries `Provides`. It does not exist at run time. */
  readonly "~provides"?: Provides;
}

/** One client, as plugins and tools see it. */
export interface Host {
  /** What the client puts before every route. */
  readonly baseUrl: string;
  /** Whether the client came from `fork`. */
  readonly forked: boolean;
  /** The client's entries. */
  readonly store: Store;
  /** The calls that have begun and not settled. One that is answered synchronously is never here. */
  readonly running: ReadonlySet<Request>;
  /** The start of every key that belongs to the current scope, or to the credentials last seen. */
  owner(): string;
  /** Builds the read that a selector describes, with `options` laid over its own. Nothing is sent. */
  build(selector: AnySelector, options?: RequestOptions, cause?: Cause): Request;
  /**
   * Builds a read or a write from a plain description, such as one read back from storage. Nothing is
   * sent. Bad input throws nothing: running the request gives an `invalid-input` error.
   */
  createRequest(call: Call, cause?: Cause): Request;
  /** Takes a newly built request through the whole chain. */
  run(request: Request): Awaitable<Result>;
  /** The longest answer of the plugins' `staleTime` hooks, if any gives one. */
  staleTime(request: Request): number | undefined;
  /** Whether stored data is young enough for `request`, and not invalidated. */
  isFresh(request: Request): boolean;
  /** The same as `client.reset`. */
  reset(options?: { refetch?: boolean }): void;
  /** The same as `client.on`. */
  on(listener: (event: ClientEvent) => void): () => void;
  /** Tells the listeners of `on`. With a `request`, the fields that name the call are added. */
  emit<Type extends keyof EventFields>(
    type: Type,
    fields: Omit<EventFields[Type], keyof CallEvent> & Partial<EventFields[Type]>,
    request?: Request,
  ): void;
}
