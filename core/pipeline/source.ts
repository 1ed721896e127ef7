import type { Call } from "../call/call";
import type { HeaderRecord } from "../call/headers";
import type { Failure, Result } from "../call/result";
import type { Request } from "./request";

/** A call's input in the form that its source sends. It is made once, when the call is. */
export interface EncodedCall extends Pick<Request, "path" | "url" | "body"> {
  /** The call's own headers. */
  readonly headers: HeaderRecord;
  /** Headers that both the client's and the call's replace. */
  readonly defaultHeaders?: HeaderRecord | undefined;
  /** Set on a write that replaces earlier ones: writes with the same value are kept in order. */
  readonly resource?: string | undefined;
}

/** One try at a request. The pipeline counts it, times it and reports it. */
export interface Attempt {
  /** Aborts on a timeout too. */
  readonly signal: AbortSignal;
  /** The store's tick at which it is sent. */
  readonly sequence: number;
  /** In a browser, text that differs between users. */
  readonly user: string;
  /** Says that the answer comes from elsewhere, and so tells nothing of what became of a write. */
  onRedirect(): void;
}

/** An attempt on its way. */
export interface SentAttempt {
  /** It never rejects. */
  readonly result: Promise<Result>;
  /** Told how the attempt ended, which may be by a timeout or an abort. */
  readonly onEnd?: ((result: Result) => void) | undefined;
}

/** What answers calls: HTTP, or a function. The pipeline knows nothing else about either. */
export interface Source<Encoded extends EncodedCall = EncodedCall> {
  readonly name: Request["source"];
  /**
   * Encodes a call, whose own `headers` have been checked.
   * @throws TypeError for input that cannot be sent.
   */
  encode(call: Call, headers: HeaderRecord): Encoded;
  /** Text that holds all that can change the response. No other source may give the same. */
  sign(request: Request, encoded: Encoded): string;
  /** Sends one attempt. The request's headers are complete. */
  send(request: Request, encoded: Encoded, attempt: Attempt): SentAttempt;
  /** Whether a failed attempt is certain to have changed nothing. */
  wasDeclined(failure: Failure): boolean;
  /** Whether the response may be large, and so has no timeout by default. */
  isDownload(request: Request): boolean;
}
