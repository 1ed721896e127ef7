import { readServerWait } from "../http/server-wait";
import { after, requireSync, type Awaitable } from "../platform/awaitable";
import { checkFunctions, checkNumbers } from "../platform/check";
import { isolate } from "../platform/listeners";
import { Registry } from "../platform/registry";
import { now } from "../platform/time";

/** With fewer calls than this, one failure would cause a large share of the next to be refused. */
const MIN_CALLS = 20;
/** A longer history would make a busy group slow to notice an outage or its end. */
const MAX_CALLS = 200;
const MAX_GROUPS = 10_000;
/** One call per group is always let through this often, to detect a recovery. */
const PROBE_INTERVAL_MS = 1000;

/** Options of adaptive rejection. */
export interface AdaptiveOptions {
  /** How many calls are sent for each that the server accepts. At least 1. Default 2. */
  k?: number;
  /** Milliseconds for which a call is remembered. Default 120,000. */
  window?: number;
  /** Returns a number from 0 up to 1. Default `Math.random`. */
  random?: () => number;
}

/** The decision on one call. */
export interface AdaptiveAttempt {
  /** Whether to send the call. */
  readonly allowed: boolean;
  /** If not, when the next probe is let through, in epoch milliseconds. */
  readonly retryAt: number | undefined;
  /** The chance, from 0 to 1, with which a call like this one is being refused. */
  readonly probability: number;
  /**
   * Reports whether the server accepted an allowed call: a 404 is accepted, a 503 is not. Do not
   * report a call that was aborted. Only the first report counts.
   */
  done(accepted: boolean): void;
}

/** Refuses calls locally in proportion to how many the server fails to accept. */
export interface AdaptiveThrottle {
  /**
   * Decides whether to send a call of the group `key` (default: one group for all calls). A
   * negative `priority` (default 0) is refused twice as often.
   */
  attempt(key?: string, options?: { priority?: number }): AdaptiveAttempt;
}

interface Group {
  /** Finished and refused calls, oldest first. */
  readonly calls: { readonly time: number; readonly accepted: boolean }[];
  /** How many of `calls` were accepted. */
  accepts: number;
  lastSentAt: number;
}

/** The chance, from 0 to 1, that the next call of a group is refused. */
function refusalProbability({ calls, accepts }: Group, k: number, priority: number): number {
  const requests = calls.length;
  if (requests < MIN_CALLS) return 0;
  const excess = (requests - k * accepts) / (requests + 1);
  const weighted = priority < 0 ? 2 * excess : excess;
  return weighted > 0 ? Math.min(1, weighted) : 0;
}

/**
 * Counts `attempt` by the answer of the user's `isOverload`, or else by the default rule. If neither
 * has one, it is not counted. An answer that is a promise holds up no response.
 */
export function countOutcome(
  attempt: AdaptiveAttempt,
  answer: Awaitable<boolean | undefined>,
  byDefaultRule: boolean | undefined,
): void {
  isolate(() =>
    after(answer, (given) => {
      const isOverload = given ?? byDefaultRule;
      if (isOverload !== undefined) attempt.done(!isOverload);
    }),
  );
}

/** Whether a response (status 0 for none) points to overload: a 5xx, or a 429 with no wait time. */
export function isOverloadResponse(status: number, headers: Headers | undefined): boolean {
  if (status === 429) return !headers || readServerWait(headers) === undefined;
  return !status || status >= 500;
}

/**
 * Client-side throttling for any HTTP client. A call is refused with the probability
 * `(requests - k * accepts) / (requests + 1)` over its group's last 200 calls, once there are 20,
 * and one probe a second always goes through. It tracks the 10,000 most recently used groups.
 * @throws TypeError naming the first invalid option.
 */
export function createAdaptiveThrottle(options: AdaptiveOptions = {}): AdaptiveThrottle {
  const { k = 2, window = 120_000, random = () => Math.random() } = options;
  checkNumbers({ k, window }, 1);
  checkFunctions({ random });
  const groups = new Registry<Group>(hasExpired, MAX_GROUPS);

  function hasExpired({ calls, lastSentAt }: Group): boolean {
    const lastActiveAt = Math.max(lastSentAt, calls.at(-1)?.time ?? 0);
    return lastActiveAt + window <= now();
  }

  /** The group for `key`, with its old calls removed. */
  function getGroup(key: string, time: number): Group {
    const group = groups.get(key) ?? { calls: [], accepts: 0, lastSentAt: time };
    const { calls } = group;
    while (calls.length > MAX_CALLS || (calls[0] && calls[0].time + window <= time)) {
      const oldest = calls.shift()!;
      if (oldest.accepted) group.accepts--;
    }
    // Reinserted, so that the least recently used groups are evicted first.
    groups.delete(key);
    return groups.getOrCreate(key, () => group);
  }

  function recordOutcome(key: string, accepted: boolean): void {
    const time = now();
    const group = getGroup(key, time);
    group.calls.push({ time, accepted });
    if (accepted) group.accepts++;
  }

  return {
    attempt(key = "", { priority = 0 } = {}) {
      const time = now();
      const group = getGroup(key, time);
      const probability = refusalProbability(group, k, priority);
      const untilProbe = group.lastSentAt + PROBE_INTERVAL_MS - time;
      const allowed =
        probability === 0 || untilProbe <= 0 || requireSync(random(), "random") >= probability;
      if (allowed) group.lastSentAt = time;
      else group.calls.push({ time, accepted: false });
      let isRecorded = !allowed;
      return {
        allowed,
        probability,
        retryAt: allowed ? undefined : Math.ceil(Date.now() + untilProbe),
        done(accepted) {
          if (isRecorded) return;
          isRecorded = true;
          recordOutcome(key, accepted);
        },
      };
    },
  };
}
