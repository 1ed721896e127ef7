import type { Result } from "./result";

/** The statuses with which a server or a gateway says that it cannot answer just now. */
const OUTAGE_STATUSES = [500, 502, 503, 504, 529];

/** Whether `value` is a status. Some clients use 0 for "no response", which is none. */
export function isStatus(value: unknown): value is number {
  return Number.isInteger(value) && (value as number) >= 100;
}

/** Whether an attempt was sent and no answer came. */
export function isUnanswered({ error }: Result): boolean {
  return error?.kind === "network" || error?.kind === "timeout";
}

/** Whether a failure says that the source is down, and nothing about the call itself. */
export function isOutage(result: Result): boolean {
  // The kind "thrown" is only in the types of function calls.
  const kind: string | undefined = result.error?.kind;
  if (kind === "http") return OUTAGE_STATUSES.includes(result.status);
  return kind === "thrown" || isUnanswered(result);
}

/** Whether the same call may well succeed a little later. */
export function isTransient(result: Result): boolean {
  if (isOutage(result)) return true;
  const { error, status } = result;
  if (error?.kind !== "http") return false;
  // Some servers answer 403 when a quota is spent, and then they say when to come back.
  return status === 408 || status === 429 || (status === 403 && !!error.retryAt);
}
