import type { RecordFormat } from "../../../storage/records/codec";
import type { Cost } from "../learn";
import { plausibleDuration, type QuotaReading } from "../limit-headers";
import type { LimitSnapshot } from "../limit-snapshot";
import type { LimitReport } from "../report";
import type { Route } from "../route";

// docs/formats.md describes both formats.

/** What one process makes of an unannounced limit. */
export interface LimitView extends LimitSnapshot {
  /** How many calls it has seen start. */
  readonly seen: number;
}

/** A process asks to start a call. Of the claims with one `turn`, the first to arrive wins. */
export interface StartMessage {
  readonly type: "start";
  readonly id: string;
  /** Left out by a call that has started without asking. */
  readonly turn?: number | undefined;
  /** Its process keeps losing, so the others should let it go first. */
  readonly isStarved?: boolean | undefined;
  readonly route?: Route | undefined;
  readonly cost?: Cost | undefined;
  readonly limit?: LimitView | undefined;
}

export interface ResponseMessage {
  readonly type: "response";
  readonly id: string;
  readonly route?: Route | undefined;
  readonly report: LimitReport;
  /** The call is a limiter's task, and the response may be that of another. */
  readonly isGuessed?: boolean | undefined;
}

export interface EndMessage {
  readonly type: "end";
  readonly id: string;
  readonly wasSent: boolean;
  /** The call is a limiter's task, so its response may still follow. */
  readonly isGuessed?: boolean | undefined;
}

/** The call is still running. */
export interface RenewMessage {
  readonly type: "renew";
  readonly id: string;
}

/** A process has begun to listen. The others answer with `start` for each running call, and `limit`. */
export interface JoinMessage {
  readonly type: "join";
  readonly id: string;
}

/** Brings a process up to date that has seen fewer calls. */
export interface LimitMessage {
  readonly type: "limit";
  readonly id: string;
  readonly turn: number;
  /** As in a view. It is sent even while a refusal leaves the process without one. */
  readonly seen: number;
  readonly limit?: LimitView | undefined;
}

export type PacingMessage =
  StartMessage | ResponseMessage | EndMessage | RenewMessage | JoinMessage | LimitMessage;

/** A response that still matters to a process that was not listening. */
export interface StoredResponse {
  /** When it came, in epoch milliseconds. */
  readonly at: number;
  readonly route?: Route | undefined;
  readonly report: LimitReport;
}

export interface PacingState {
  readonly turn: number;
  /** The latest for each bucket, and the latest refusal. Oldest first. */
  readonly responses: readonly StoredResponse[];
}

const OUTCOMES = ["accepted", "rate-limited", "unavailable", "failed", "unknown"];

const isText = (value: unknown): boolean => typeof value === "string";
const isAmount = (value: number): boolean => Number.isFinite(value) && value >= 0;
const isDuration = (value: number): boolean =>
  Number.isFinite(value) && plausibleDuration(value) === value;

function isCost(cost: Cost | undefined): boolean {
  return Object.values(cost ?? {}).every(isAmount);
}

function isRoute(route: Route | undefined): boolean {
  if (route === undefined) return true;
  const { template, resource, prefixes } = route;
  return Array.isArray(prefixes) && [template, resource, ...prefixes].every(isText);
}

function isQuota({ unit, remaining, limit, reset, window, refillRate = 0 }: QuotaReading): boolean {
  const areCounts = [remaining, limit].every((value) => typeof value === "number");
  const areDurations = [reset, window].every((value) => Number.isNaN(value) || isDuration(value));
  return isText(unit) && areCounts && areDurations && isAmount(refillRate);
}

function isReport({ outcome, quotas, wait = 0, cost, bucket }: LimitReport): boolean {
  const isBucket = bucket === undefined || isText(bucket.name);
  const areFigures = quotas.every(isQuota) && isDuration(wait) && isCost(cost);
  return OUTCOMES.includes(outcome) && isBucket && areFigures;
}

function isLimitView({ seen, rate, concurrency, window }: LimitView): boolean {
  const positives = [
    ...(rate ? [rate.rate, rate.provenRate, rate.climb.calls, rate.climb.duration] : []),
    ...(concurrency ? [concurrency.provenLimit, ...Object.values(concurrency.climb)] : []),
    ...(window ? [window.size, window.length, window.trustedCalls, window.startedCount] : []),
  ];
  // A window and a concurrency both fall back on a rate.
  const hasRate = rate
    ? typeof rate.ceiling === "number" && rate.ceiling > 0 && isAmount(rate.progress)
    : rate === undefined && !concurrency && !window;
  return isAmount(seen) && hasRate && positives.every((value) => isAmount(value) && value > 0);
}

export const MESSAGE_FORMAT: RecordFormat<PacingMessage> = {
  kind: "pacing",
  version: 1,
  accepts(message) {
    if (!isText(message.id)) return false;
    if (message.type === "response") return isRoute(message.route) && isReport(message.report);
    if (["end", "renew", "join"].includes(message.type)) return true;
    const { turn = 0, route, cost, limit = { seen: 0 } } = message as StartMessage;
    const isLimit = message.type === "limit" && isAmount(message.turn) && isAmount(message.seen);
    const isKnown = message.type === "start" || isLimit;
    const areFields = isRoute(route) && isCost(cost) && isLimitView(limit);
    return isKnown && Number.isSafeInteger(turn) && areFields;
  },
};

export const STATE_FORMAT: RecordFormat<PacingState> = {
  kind: "pacing-state",
  version: 1,
  accepts: ({ turn, responses }) =>
    Number.isSafeInteger(turn) &&
    responses.every(({ at, route, report }) => isAmount(at) && isRoute(route) && isReport(report)),
};

/** `value` without its undefined fields, which a record would spell out at length. */
export function withoutUndefined<Value>(value: Value): Value {
  if (Array.isArray(value)) return value.map(withoutUndefined) as Value;
  if (!value || typeof value !== "object") return value;
  const fields = Object.entries(value).filter(([, field]) => field !== undefined);
  return Object.fromEntries(fields.map(([key, field]) => [key, withoutUndefined(field)])) as Value;
}
