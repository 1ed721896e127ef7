import { checkNumbers } from "../platform/check";
import { readServerWait } from "../http/server-wait";
import { now } from "../platform/time";
import { checkFunctions } from "../platform/check";
import { Registry } from "../platform/registry";

/** With fewer calls than this, one failure would refuse a large share of the next. */
const LEAST_CALLS = 20;
/** Remembering more than this would make a busy group slow to notice an outage or its end. */
const MOST_CALLS = 200;
const MOST_GROUPS = 10_000;
const PROBE_INTERVAL = 1000;

/** Options of adaptive rejection. */
export interface AdaptiveOptions {
  /** How many calls are sent for each that the server accepts. At least 1. Default 2. */
  k?: number;
  /** Milliseconds for which a call is remembered. Default 120,000. */
  window?: number;
  /** A number from 0 up to 1. Default `Math.random`. */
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
   * Reports whether the server took an allowed call on: a 404 is accepted, a 503 is not. Leave it
   * uncalled for a call that was aborted. It counts once.
   */
  done(accepted: boolean): void;
}

/** Refuses calls locally in step with how many the server fails to accept. */
export interface AdaptiveThrottle {
  /**
   * Decides on a call of the group `key` (default: one group for all calls). A negative `priority`
   * (default 0) is refused twice as often.
   */
  attempt(key?: string, options?: { priority?: number }): AdaptiveAttempt;
}

interface Group {
  /** Finished and refused calls, oldest first. */
  readonly calls: { readonly time: number; readonly accepted: boolean }[];
  accepts: number;
  sentAt: number;
}

/** Whether a response (status 0 for none) points to overload: a 5xx, or a 429 naming no wait. */
export function showsOverload(status: number, headers: Headers | undefined): boolean {
  if (status === 429) return !headers || readServerWait(headers) === undefined;
  return !status || status >= 500;
}

/**
 * Client-side throttling for any HTTP client. A call is refused with the probability
 * `(requests - k * accepts) / (requests + 1)` over its group's last 200 calls, once there are 20,
 * and one probe a second always goes through. The 10,000 groups used last are remembered.
 * @throws TypeError naming the first option that is wrong.
 */
export function createAdaptiveThrottle(options: AdaptiveOptions = {}): AdaptiveThrottle {
  const { k = 2, window = 120_000, random = () => Math.random() } = options;
  checkNumbers({ k, window }, 1);
  checkFunctions({ random });
  const groups = new Registry<Group>(
    ({ calls, sentAt }) => Math.max(sentAt, calls.at(-1)?.time ?? 0) + window <= now(),
    MOST_GROUPS,
  );

  function visit(key: string, time: number): Group {
    const group = groups.get(key) ?? { calls: [], accepts: 0, sentAt: time };
    const { calls } = group;
    while (calls.length > MOST_CALLS || (calls[0] && calls[0].time + window <= time)) {
      if (calls.shift()!.accepted) group.accepts--;
    }
    // Put last, so that the groups forgotten first are those unused the longest.
    groups.delete(key);
    return groups.obtain(key, () => group);
  }

  return {
    attempt(key = "", { priority = 0 } = {}) {
      const time = now();
      const group = visit(key, time);
      const requests = group.calls.length;
      const excess = requests < LEAST_CALLS ? 0 : (requests - k * group.accepts) / (requests + 1);
      const probability = excess > 0 ? Math.min(1, priority < 0 ? 2 * excess : excess) : 0;
      const untilProbe = group.sentAt + PROBE_INTERVAL - time;
      const allowed = !probability || untilProbe <= 0 || random() >= probability;
      if (allowed) group.sentAt = time;
      else group.calls.push({ time, accepted: false });
      let isOpen = allowed;
      return {
        allowed,
        probability,
        retryAt: allowed ? undefined : Math.ceil(Date.now() + untilProbe),
        done(accepted) {
          if (!isOpen) return;
          isOpen = false;
          const time = now();
          const current = visit(key, time);
          current.calls.push({ time, accepted });
          if (accepted) current.accepts++;
        },
      };
    },
  };
}
