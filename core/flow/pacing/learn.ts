/** What a call spends of each unit, such as `{ tokens: 500 }`. */
export type Cost = Readonly<Record<string, number>>;

/** A response, as a `learn` function sees it. */
export interface LearnInput<Data = unknown> {
  /** The response's status. */
  readonly status: number;
  /** The response's headers. */
  readonly headers: Headers;
  /** The parsed body, whatever the status. `undefined` if there is none, or it is a stream. */
  readonly data: Data;
}

/** One of a server's quotas. Give either `resetIn` or `refillPerSecond`. */
export interface RateLimitQuota {
  /** What it counts. Default `"requests"`. */
  unit?: string | undefined;
  /** Its size. Default: unknown. */
  limit?: number | undefined;
  /** What is left after this call. Without it the quota is ignored. */
  remaining?: number | undefined;
  /** Milliseconds until it is renewed in full. */
  resetIn?: number | undefined;
  /** How much comes back each second. */
  refillPerSecond?: number | undefined;
}

/** What a `learn` function adds to a response's headers. A value that makes no sense is ignored. */
export interface RateLimitInfo {
  /** Whether the server turned the call down for a limit, without acting. Default: by the status. */
  rateLimited?: boolean | undefined;
  /** Milliseconds for which a rate-limited call should wait. Default: by the headers. */
  wait?: number | undefined;
  /** Names the limit that this route counts toward. Default: by the headers. */
  bucket?: string | undefined;
  /** What this call needed. Calls without a `cost` of their own are taken to need the same. */
  cost?: Readonly<Record<string, number | undefined>> | undefined;
  /** Each replaces a quota of the same unit in the headers. */
  quotas?: readonly RateLimitQuota[] | undefined;
}

/**
 * Reads limits that the usual headers do not carry. Annotate the parameter to type the body. It
 * must be synchronous. If it throws, the error goes to `console.error`, only the headers count, and
 * the response is delivered but not cached. In `guardFetch`, a JSON or text body is read before the
 * caller gets the response, and can still be read again.
 * @example ({ data }: LearnInput<{ throttled?: boolean }>) => ({ rateLimited: data?.throttled })
 */
// Declared as a method, so that a function with a narrower `data` is accepted.
export type LearnFunction = {
  learn(response: LearnInput): RateLimitInfo | undefined | void;
}["learn"];
