import type { Backend, Request } from "headgate";
import type { Awaitable } from "headgate/kit";

/** The argument of `refresh`. */
export interface RefreshContext {
  /** The call that got a 401. Its `scope` and `options.context` say whose session it is. */
  request: Request;
  /** Aborts at `timeout`, and when the client is reset or disposed. Store no token after that. */
  signal: AbortSignal;
}

/** The configuration of `authPlugin`. */
export interface AuthConfig {
  /**
   * Renews the session, and stores the new token where `token` finds it. It has failed when it
   * throws, or returns `false` or anything whose `ok` is false, such as a failed result.
   *
   * Its own calls go out at once, and reads among them are forced. A call counts as its own if it
   * has `signal`, is made before the first `await`, or runs where `process.getBuiltinModule` gives
   * `AsyncLocalStorage` (Node 20.16 and 22.3 or later).
   */
  refresh: (context: RefreshContext) => unknown;
  /**
   * The access token, sent as `Authorization: Bearer …`, or nothing when nobody is signed in. It is
   * called for each attempt. Leave it out for a session that lives in cookies.
   */
  token?: (request: Request) => Awaitable<string | null | undefined>;
  /**
   * Called once when the session cannot be renewed, with what `refresh` threw or returned.
   *
   * It is not called again until a new token is seen or a refresh succeeds.
   */
  onExpired?: (cause: unknown, request: Request) => unknown;
  /**
   * Lets tabs and processes share one refresh. It needs the locks and storage ports. Default: none.
   *
   * A tab that waited uses the other's result, and calls its own `onExpired` if that failed. Tabs
   * that each hold a token in memory refresh in turn.
   */
  backend?: Backend;
  /** Milliseconds after which a refresh counts as failed. Default 30,000. */
  timeout?: number;
  /**
   * Other origins that a fork may send the token to, such as a server's internal address.
   * Default: none.
   */
  origins?: readonly string[];
}

/** How a refresh ended. */
export interface RefreshResult {
  ok: boolean;
  /** What `refresh` threw or returned, if it failed. */
  cause?: unknown;
  /** On Cloudflare Workers: the request that was running it ended first, so another should try. */
  isAbandoned?: boolean;
}

/** Receives the result of a refresh. */
export type RefreshListener = (result: RefreshResult) => void;

/** A refresh in flight. */
export interface Refresh {
  /** One for each client that waits for it. */
  readonly listeners: Set<RefreshListener>;
  /** How many calls that are known to come from the `refresh` function are in flight. */
  ownCalls: number;
  /** Cancels the refresh if no client waits for it any more. */
  cancelIfUnused(): void;
}

/** An attempt that the server answered with 401. */
export interface RejectedAttempt {
  readonly request: Request;
  /** Its `Authorization` and `Cookie` headers, or `""` if it had neither. */
  readonly credentials: string;
  /** In epoch milliseconds. */
  readonly sentAt: number;
  /** Whether the token has changed since. A cookie session has no token to compare. */
  readonly hasNewToken: (() => Promise<boolean>) | undefined;
}
