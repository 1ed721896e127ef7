import type { RecordFormat } from "../../../storage/records/codec";
import type { Cost } from "../lesson";
import type { LimitReport } from "../report";
import type { Route } from "../route";

// docs/formats.md describes both formats.

/** A process asks to start a call. Of the claims with one `turn`, the first to arrive wins. */
export interface StartMessage {
  readonly type: "start";
  readonly id: string;
  /** Left out by a call that has started without asking. */
  readonly turn?: number | undefined;
  readonly route?: Route | undefined;
  readonly cost?: Cost | undefined;
}

export interface ResponseMessage {
  readonly type: "response";
  readonly id: string;
  readonly route?: Route | undefined;
  readonly report: LimitReport;
}

export interface EndMessage {
  readonly type: "end";
  readonly id: string;
  readonly wasSent: boolean;
}

export type PacingMessage = StartMessage | ResponseMessage | EndMessage;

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

const isNumber = (value: unknown): boolean => typeof value === "number";
const isText = (value: unknown): boolean => typeof value === "string";

function isCost(cost: Cost | undefined): boolean {
  return Object.values(cost ?? {}).every(Number.isFinite);
}

function isRoute(route: Route | undefined): boolean {
  return !route || [route.template, route.resource, ...route.prefixes].every(isText);
}

function isReport({ outcome, quotas, wait = 0, cost }: LimitReport): boolean {
  const areQuotas = quotas.every(
    ({ unit, remaining, reset, limit, window, refillRate = 0 }) =>
      isText(unit) && [remaining, reset, limit, window, refillRate].every(isNumber),
  );
  return isText(outcome) && areQuotas && Number.isFinite(wait) && isCost(cost);
}

export const MESSAGE_FORMAT: RecordFormat<PacingMessage> = {
  kind: "pacing",
  version: 1,
  accepts(message) {
    if (!isText(message.id)) return false;
    if (message.type === "response") return isRoute(message.route) && isReport(message.report);
    if (message.type !== "start") return message.type === "end";
    return Number.isInteger(message.turn ?? 0) && isRoute(message.route) && isCost(message.cost);
  },
};

export const STATE_FORMAT: RecordFormat<PacingState> = {
  kind: "pacing-state",
  version: 1,
  accepts: ({ turn, responses }) =>
    Number.isInteger(turn) &&
    responses.every(({ at, route, report }) => isNumber(at) && isRoute(route) && isReport(report)),
};
