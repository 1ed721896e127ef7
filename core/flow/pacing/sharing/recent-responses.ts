import { isRefusal } from "../report";
import type { StoredResponse } from "./formats";

const MAX_RESPONSES = 32;
/** How long a response that names no time is kept. */
const MIN_LIFETIME_MS = 1000;

/** When a response stops mattering, in epoch milliseconds. */
function expiryOf({ at, report }: StoredResponse): number {
  const durations = report.quotas.map(({ reset, limit, remaining, refillRate }) =>
    refillRate ? (limit - remaining) / refillRate : reset,
  );
  return at + Math.max(MIN_LIFETIME_MS, report.wait ?? 0, ...durations.filter(Number.isFinite));
}

function keyOf({ route, report }: StoredResponse): string {
  const { bucket } = report;
  return JSON.stringify([
    isRefusal(report),
    bucket?.name,
    bucket?.isPerResource && route?.resource,
  ]);
}

/** The latest response and the latest refusal of each bucket, for as long as they matter. */
export class RecentResponses {
  readonly #byKey = new Map<string, StoredResponse>();

  /** Keeps `response` if it tells of a limit, and no later one is known. Returns whether it did. */
  add(response: StoredResponse): boolean {
    const key = keyOf(response);
    const tellsOfLimit = isRefusal(response.report) || response.report.quotas.length > 0;
    if (!tellsOfLimit || expiryOf(response) <= Date.now()) return false;
    if (response.at < (this.#byKey.get(key)?.at ?? 0)) return false;
    this.#byKey.delete(key);
    this.#byKey.set(key, response);
    if (this.#byKey.size > MAX_RESPONSES) this.#byKey.delete(this.#byKey.keys().next().value!);
    return true;
  }

  /** Whether this response, or a later one of its bucket, is known. */
  has(response: StoredResponse): boolean {
    return response.at <= (this.#byKey.get(keyOf(response))?.at ?? 0);
  }

  /** Those that still matter, and for how many milliseconds the last of them does. */
  list(): { responses: StoredResponse[]; lifetime: number } {
    const time = Date.now();
    const responses = [...this.#byKey.values()].filter((response) => expiryOf(response) > time);
    return { responses, lifetime: Math.max(time, ...responses.map(expiryOf)) - time };
  }
}
