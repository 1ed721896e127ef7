import { readRetryAfter, readShouldRetry, readWaitInBody } from "../../http/server-wait";
import { requireSync } from "../../platform/awaitable";
import type { Cost, LearnFunction, LearnInput, RateLimitInfo, RateLimitQuota } from "./learn";
import {
  plausibleDuration,
  readBucket,
  readLimits,
  REQUESTS,
  type NamedBucket,
  type QuotaReading,
} from "./limit-headers";

/** How many quotas are read from the headers, and how many from `learn`. */
const MAX_QUOTAS = 8;
/** A secondary limit that names no wait must be left alone for a minute. */
const SECONDARY_LIMIT_WAIT_MS = 60_000;
/** How much of an error's message is searched. */
const MAX_MESSAGE_LENGTH = 2000;

/** What one response says about a server's limits. Processes share it, so it is a stored format. */
export interface LimitReport {
  /**
   * - `"accepted"`: the server dealt with the call, if only with a 404.
   * - `"rate-limited"`: it turned the call down without acting.
   * - `"unavailable"`: a 503, which may be a limit or an outage.
   * - `"failed"`: another sign of overload, such as a 500 or a timeout.
   * - `"unknown"`: nothing can be told, as after an abort.
   */
  readonly outcome: "accepted" | "rate-limited" | "unavailable" | "failed" | "unknown";
  readonly quotas: readonly QuotaReading[];
  /** Milliseconds that the server asked a refused call to wait. */
  readonly wait?: number | undefined;
  /** The server said that repeating the call is pointless. */
  readonly isFinal?: boolean | undefined;
  readonly bucket?: NamedBucket | undefined;
  /** Whom the server says a refusal applies to. */
  readonly appliesTo?: "bucket" | "all" | undefined;
  /** What the call needed, by `learn`. */
  readonly cost?: Cost | undefined;
}

/** How a call that reached the network ended. */
export interface CallOutcome {
  /** 0 when there was no response. */
  readonly status: number;
  /** The response's headers, if there was a response. */
  readonly headers?: Headers;
  /** Whether it points to an overloaded server. `undefined` if it says nothing, as for an abort. */
  readonly isOverload?: boolean;
  /** The parsed body, or its text. */
  readonly data?: unknown;
}

/** The fields in which error bodies describe a limit. */
interface ErrorBody {
  message?: unknown;
  global?: unknown;
  error?: { message?: unknown; code?: unknown };
}

export function isRefusal({ outcome }: LimitReport): boolean {
  return outcome === "rate-limited" || outcome === "unavailable";
}

/** `value` if it is a finite number of at least 0, and otherwise `NaN`. */
function toAmount(value: unknown): number {
  return typeof value === "number" && value >= 0 && value < Infinity ? value : NaN;
}

/** Calls `learn`. What it throws goes to `onError`, and the headers alone then count. */
export function callLearn(
  learn: LearnFunction,
  response: LearnInput,
  onError: (error: unknown) => void,
): RateLimitInfo | undefined {
  try {
    return requireSync(learn(response), "learn") || undefined;
  } catch (error) {
    onError(error);
    return undefined;
  }
}

function messageOf(data: unknown): string {
  const body = data as ErrorBody | undefined;
  const texts = [data, body?.message, body?.error, body?.error?.message];
  const message = texts.find((text) => typeof text === "string") ?? "";
  return message.slice(0, MAX_MESSAGE_LENGTH);
}

function toReading(quota: RateLimitQuota | undefined): QuotaReading {
  const refillRate = toAmount(quota?.refillPerSecond) / 1000;
  return {
    unit: String(quota?.unit ?? REQUESTS),
    // Some servers let a balance go below zero.
    remaining: Number.isFinite(quota?.remaining) ? Math.max(0, quota!.remaining!) : NaN,
    limit: toAmount(quota?.limit) || NaN,
    reset: plausibleDuration(toAmount(quota?.resetIn)),
    window: NaN,
    ...(plausibleDuration(1 / refillRate) > 0 && { refillRate }),
  };
}

function mergeQuotas(headers: Headers, info: RateLimitInfo | undefined): QuotaReading[] {
  const given = Array.isArray(info?.quotas) ? info.quotas.slice(0, MAX_QUOTAS) : [];
  const taught = given.map(toReading).filter(({ remaining }) => remaining >= 0);
  const isReplaced = ({ unit }: QuotaReading): boolean => taught.some((each) => each.unit === unit);
  const announced = readLimits(headers).slice(0, MAX_QUOTAS);
  return [...announced.filter((reading) => !isReplaced(reading)), ...taught];
}

function readCost(info: RateLimitInfo | undefined): Cost | undefined {
  const amounts = Object.entries(info?.cost ?? {}).filter(([, amount]) => toAmount(amount) >= 0);
  return amounts.length ? (Object.fromEntries(amounts) as Cost) : undefined;
}

/** The wait that a refusal names, in the order of how exact each form is. 0 is as good as none. */
function readWait(
  headers: Headers,
  data: unknown,
  info: RateLimitInfo | undefined,
): number | undefined {
  const inHeader = readRetryAfter(headers);
  const inBody = readWaitInBody(data);
  const isHeaderRounded = inBody <= inHeader && inBody > inHeader - 1000;
  const waits = [
    toAmount(info?.wait),
    isHeaderRounded ? inBody : inHeader,
    inBody,
    /secondary rate limit|abuse detection/i.test(messageOf(data)) ? SECONDARY_LIMIT_WAIT_MS : NaN,
  ];
  return waits.find((wait) => plausibleDuration(wait) > 0);
}

function readScope(
  headers: Headers,
  data: unknown,
  info: RateLimitInfo | undefined,
): LimitReport["appliesTo"] {
  const scope = headers.get("x-ratelimit-scope");
  const isGlobal = headers.get("x-ratelimit-global") === "true" || scope === "global";
  if (isGlobal || (data as ErrorBody | undefined)?.global === true) return "all";
  return info?.bucket || (scope && headers.get("x-ratelimit-bucket")) ? "bucket" : undefined;
}

/** Turns an outcome, and what a `learn` function made of it, into a report. */
export function createReport(outcome: CallOutcome, info?: RateLimitInfo): LimitReport {
  const { status, headers = new Headers(), isOverload, data } = outcome;
  const quotas = mergeQuotas(headers, info);
  const bucket = info?.bucket ? { name: String(info.bucket) } : readBucket(headers);
  const common = { quotas, bucket, cost: readCost(info) };

  const isLimitedByStatus = (): boolean => {
    if (status !== 403) return status === 429 || status === 529;
    const isSpent = quotas.some(({ remaining, reset }) => remaining === 0 && !isNaN(reset));
    const namesWait = !isNaN(readRetryAfter(headers)) || isSpent;
    return namesWait || /rate[ _-]?limit|abuse detection/i.test(messageOf(data));
  };
  const isLimited = info?.rateLimited ?? isLimitedByStatus();
  if (isLimited || (status === 503 && info?.rateLimited !== false)) {
    const isOutOfCredit = (data as ErrorBody | undefined)?.error?.code === "insufficient_quota";
    return {
      ...common,
      outcome: isLimited ? "rate-limited" : "unavailable",
      wait: readWait(headers, data, info),
      isFinal: isOutOfCredit || readShouldRetry(headers) === false,
      appliesTo: readScope(headers, data, info),
    };
  }
  if (isOverload === undefined) return { ...common, outcome: "unknown" };
  return { ...common, outcome: isOverload ? "failed" : "accepted" };
}
