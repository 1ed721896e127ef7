import type { CoreEntry } from "../cache/entry";
import type { Cause } from "../call/events";
import { mergeHeaders, type HeaderRecord } from "../call/headers";
import type { RequestOptions } from "../call/options";
import type { Failure, Fault, Result, Success } from "../call/result";
import type { Identity } from "../identity/owners";
import type { AsyncContext } from "../platform/async-context";
import type { Method } from "../schema/schema";
import type { Lifetime } from "./lifetime";
import type { Request, RequestChanges } from "./request";
import type { EncodedCall, Source } from "./source";
import type { OrderedWrite } from "./write-order";

/** What has been sent for a call. Calls that share a request share this too. */
export class AttemptLog {
  sent = 0;
  /** Attempts that have not ended. */
  open = 0;
  /** Attempts that are certain to have changed nothing. */
  declined = 0;
  wasRedirected = false;
  /** The tick at which the last attempt was sent, or of several open at once the first. */
  sequence: number | undefined;
  /** The tick at which each response's attempt was sent. A copy of a result keeps its `Headers` object. */
  sequenceByHeaders: Map<Headers, number> | undefined;
  /** Each response before `transform`. Kept with the call, so that a cached entry does not hold it. */
  declare untransformed?: WeakMap<Headers, Success>;
  /** Why the response must not be stored under the call's key. */
  unstorable: "other-credentials" | "skip-store" | undefined;
  lastFailure: Failure | undefined;
  /** Whether `onError` has been told of a failure. */
  declare isErrorReported?: boolean;
}

/** The changing part of a call, common to every request derived from it. */
export interface CallState {
  attemptLog: AttemptLog;
  signature?: string;
  /** Makes the signature. It is put off for writes, whose body may be large and seldom needs one. */
  sign?: () => string;
  /** The client's headers and credentials, as they were when the call began. */
  clientHeaders?: HeaderRecord;
  /** Nothing has waited since they were read, so an attempt need not read them again. */
  areClientHeadersCurrent?: boolean;
  /** The tick at which its response was stored. */
  commitTick?: number;
  isSettled?: boolean;
  /** The caller's async context, kept when the scope may depend on it. */
  context?: AsyncContext;
  /** Its place among the writes to its resource. */
  orderedWrite?: OrderedWrite | undefined;
  /** Called when its owner is known, or its entry may have been restored, and it has to wait. */
  onWait?: (request: CoreRequest) => void;
  /** Called as it settles, while its entry is still held. */
  onResult?: (result: Result) => void;
  /** Called when an outbox has stored it. */
  onQueued?: () => void;
  /** Its caller decides whether to repeat it, and so when a failure is final. */
  reportsOwnError?: boolean;
  /** Its caller gets the result only after this. */
  resultDelay?: Promise<void>;
}

/** The core's own view of a request. */
export class CoreRequest implements Request, Identity {
  declare id: number;
  declare kind: "read" | "write";
  declare cause: Cause;
  declare method: Method;
  declare route: string;
  declare path: string;
  url = "";
  headers: HeaderRecord = {};
  body: Request["body"];
  declare options: RequestOptions;
  /** The source itself. Plugins see only its name, as `source`. */
  declare sender: Source;
  /** Only a request with a fault lacks it. */
  declare encoded: EncodedCall;
  scope: string | undefined;
  session = "";
  owner = "";
  /** For an attempt, where it matters: the session and the credentials that it goes out with. */
  user = "";
  authenticated = false;
  entry: CoreEntry | undefined;
  /** The literal tags for the entry. Only a request that can be stored has them. */
  tags: string[] | undefined;
  fault: Fault | undefined;
  onSend: (() => void) | undefined;
  declare members?: readonly CoreRequest[];
  declare deferRefetch?: Request["deferRefetch"];
  declare lifetime: Lifetime;
  declare state: CallState;

  get source(): Request["source"] {
    return this.sender.name;
  }

  get signature(): string {
    this.state.signature ??= this.state.sign?.();
    return this.state.signature ?? "";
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
    return this.state.attemptLog.sent;
  }

  get mayHaveApplied(): boolean {
    return this.attempts > this.state.attemptLog.declined;
  }

  get redirected(): boolean {
    return this.state.attemptLog.wasRedirected;
  }

  /**
   * Whether it is a `PUT`, `PATCH` or `DELETE` that has been sent, and its user has since sent a later
   * one to the same URL. It is not sent again: `next` gives its last failure.
   */
  get superseded(): boolean {
    const isSuperseded = ({ state }: CoreRequest): boolean =>
      !!state.orderedWrite?.isSuperseded(this.user);
    // A batch is sent whole, so it cannot go out with a write that must not.
    const isBlocking = (member: CoreRequest): boolean =>
      isSuperseded(member) || (member.kind === "write" && member.aborted);
    return isSuperseded(this) || !!this.members?.some(isBlocking);
  }

  /** The requests that an attempt of this one is sent for: itself, and a batch's waiting members. */
  withMembers(): CoreRequest[] {
    const { members } = this;
    return members ? [this, ...members.filter((member) => !member.aborted)] : [this];
  }

  onChange(listener: () => void): () => void {
    return this.lifetime.onChange(listener);
  }

  copy(): CoreRequest {
    return Object.assign(new CoreRequest(), this);
  }

  with({ headers, options, signal, onSend }: RequestChanges): CoreRequest {
    const derived = this.copy();
    derived.headers = mergeHeaders(this.headers, headers);
    if (options) derived.options = { ...this.options, ...options };
    if (signal) {
      derived.lifetime = this.lifetime.branch();
      derived.lifetime.abortOn(signal);
    }
    if (onSend) {
      derived.onSend = () => {
        this.onSend?.();
        onSend();
      };
    }
    return derived;
  }
}
