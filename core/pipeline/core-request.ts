import { onAbort } from "../platform/abort";
import type { AsyncContext } from "../platform/async-context";
import { failure, type Failure, type Result } from "../call/result";
import type { RequestOptions } from "../call/options";
import type { Cause, Request, RequestChanges } from "./request";
import type { Method } from "../schema/schema";
import type { Entry } from "../cache/types";
import { mergeHeaders, type HeaderRecord } from "../call/headers";
import type { Lifetime } from "./lifetime";
import { isSuperseded, type UrlWrites } from "./write-order";

/** What has happened on the network. Calls that share a request share this too. */
export interface Traffic {
  attempts: number;
  /** Attempts now on the wire. */
  open: number;
  /** Attempts that the server turned down for certain. */
  declined: number;
  /** An attempt was answered by another URL. */
  redirected?: boolean;
  /** The tick at which the last attempt was sent, or of several open at once the first. */
  sequence?: number;
  /** The response is not the key's to keep: it was read with other credentials, or forbids storing. */
  unstorable?: "other-credentials" | "withheld";
  /** The tick at which each response's request was sent. */
  sequences?: Map<Headers, number>;
  lastFailure?: Failure;
}

/** The changing part of a call, common to every request derived from it. */
export interface CallState {
  traffic: Traffic;
  signature?: string;
  /** Makes the signature. It is put off for writes, whose body may be large and seldom needs one. */
  sign?: () => string;
  /** The client's headers and credentials, while the answer just given still stands. */
  inherited?: HeaderRecord | undefined;
  /** The same, as they were when the call began. */
  original?: HeaderRecord;
  /** The tick at which its response was stored. */
  committed?: number;
  settled?: boolean;
  /** Its caller's, if the scope may depend on that. */
  context?: AsyncContext;
  /** The writes to its URL, and the users that its own attempts were sent as. */
  writes?: UrlWrites;
  users?: Set<string>;
  /** The session and, without a scope, the call's own credentials. */
  ownUser?: string;
}

/** The core's own view of a request. */
export class CoreRequest implements Request {
  declare id: number;
  declare kind: "read" | "write";
  declare cause: Cause;
  declare method: Method;
  declare route: string;
  declare path: string;
  url = "";
  headers: HeaderRecord = {};
  body: NonNullable<RequestInit["body"]> | undefined;
  json: boolean | undefined;
  declare options: RequestOptions;
  scope: string | undefined;
  /** The scope and the count of resets: a call is never sent under another session than its own. */
  session = "";
  owner = "";
  /** For an attempt, where it matters: the session and the credentials that it goes out with. */
  user = "";
  authenticated = false;
  entry: Entry | undefined;
  /** The literal tags for the entry. Only a request that can be stored has them. */
  tags: string[] | undefined;
  /** Why it could not be built. */
  fault: [kind: "invalid-input" | "plugin", cause: unknown] | undefined;
  onSend: (() => void) | undefined;
  declare deferRefetch?: Request["deferRefetch"];
  declare lifetime: Lifetime;
  declare state: CallState;

  get signature(): string {
    return (this.state.signature ??= this.state.sign?.()) ?? "";
  }

  get key(): string {
    return this.entry?.key ?? this.owner + this.signature;
  }

  get signal(): AbortSignal {
    return this.lifetime.signal;
  }

  get aborted(): boolean {
    return this.lifetime.aborted;
  }

  get priority(): number {
    return this.lifetime.priority;
  }

  get attempts(): number {
    return this.state.traffic.attempts;
  }

  get mayHaveApplied(): boolean {
    return this.attempts > this.state.traffic.declined;
  }

  get redirected(): boolean {
    return !!this.state.traffic.redirected;
  }

  get superseded(): boolean {
    return isSuperseded(this);
  }

  onChange(listener: () => void): () => void {
    return this.lifetime.onChange(listener);
  }

  with({ headers, options, signal, onSend }: RequestChanges): CoreRequest {
    const derived = Object.assign(new CoreRequest(), this);
    derived.headers = mergeHeaders(this.headers, headers);
    if (options) derived.options = { ...this.options, ...options };
    if (signal) follow((derived.lifetime = this.lifetime.branch()), signal);
    if (onSend) {
      derived.onSend = () => {
        this.onSend?.();
        onSend();
      };
    }
    return derived;
  }
}

/** Aborts `lifetime` when `signal` does, or has. Returns a function that stops following. */
function follow(lifetime: Lifetime, signal: AbortSignal): () => void {
  const abort = (): void => lifetime.abort(signal.reason);
  if (signal.aborted) abort();
  return onAbort(signal, abort);
}

/** Ends a call at its `signal` or its `deadline`. Returns a function that stops, if it has either. */
export function enforceBounds({ lifetime, fault, options }: CoreRequest): (() => void) | undefined {
  const { signal, deadline = Infinity } = fault ? {} : options;
  if (!signal && deadline === Infinity) return;
  const cancelDeadline = lifetime.abortAfter(deadline);
  const stopFollowing = signal && follow(lifetime, signal);
  return () => {
    cancelDeadline();
    stopFollowing?.();
  };
}

/** The result of a request whose `lifetime`, by default its own, has aborted. */
export function abortFailure(request: CoreRequest, { reason } = request.lifetime): Failure {
  const timedOut = (reason as Error | undefined)?.name === "TimeoutError";
  return failure(request, timedOut ? "timeout" : "aborted", reason ?? "aborted");
}

/** What a plugin answered, if that is a result. */
export function accept(
  request: CoreRequest,
  answer: Result | undefined,
  plugin = "a plugin",
): Result {
  return answer?.ok || answer?.error
    ? answer
    : failure(request, "plugin", `${plugin} returned no result`);
}

/**
 * Settles as `work` does, or at once when `lifetime` aborts, even if the work takes no notice. It
 * never rejects.
 */
export function untilAborted(
  request: CoreRequest,
  work: Promise<Result>,
  lifetime = request.lifetime,
): Promise<Result> {
  if (work === lifetime.guarded) return work;
  return (lifetime.guarded = new Promise((resolve) => {
    const check = (): void => {
      if (lifetime.aborted) resolve(abortFailure(request, lifetime));
    };
    const stop = lifetime.onChange(check);
    check();
    work.then(
      (result) => {
        stop();
        resolve(accept(request, result));
      },
      (cause) => resolve(failure(request, "plugin", cause)),
    );
  }));
}
