import type { ClientEvent, EventFields } from "headgate";
import { now } from "headgate/kit";
import type { WaitReason } from "./limits";

/** How far back the charts reach, in seconds. */
export const CHART_SECONDS = 60;
const MAX_GROUPS = 24;

function deleteOldest<Key>(map: Map<Key, unknown>): void {
  const [oldest] = map.keys();
  map.delete(oldest!);
}

function currentSecond(): number {
  return Math.floor(now() / 1000);
}

/** One metric, second by second. */
export class Series {
  readonly #seconds = new Map<number, { peak: number; last: number }>();

  /** Counts one more in this second. */
  increment(): void {
    this.set((this.#seconds.get(currentSecond())?.last ?? 0) + 1);
  }

  /** Records the metric's current level. */
  set(value: number): void {
    const second = currentSecond();
    const peak = Math.max(value, this.#seconds.get(second)?.peak ?? 0);
    this.#seconds.set(second, { peak, last: value });
    // One more than is shown, for the level at which the chart begins.
    if (this.#seconds.size > CHART_SECONDS + 1) deleteOldest(this.#seconds);
  }

  /** The count in each recent second, oldest first. A second without events counts 0. */
  counts(): number[] {
    const start = currentSecond() - CHART_SECONDS + 1;
    return Array.from(
      { length: CHART_SECONDS },
      (_, offset) => this.#seconds.get(start + offset)?.peak ?? 0,
    );
  }

  /**
   * The peak level in each recent second, oldest first. A second without events keeps the last
   * level.
   */
  levels(): number[] {
    const start = currentSecond() - CHART_SECONDS + 1;
    let level = 0;
    for (const [second, { last }] of this.#seconds) {
      if (second < start) level = last;
    }
    return Array.from({ length: CHART_SECONDS }, (_, offset) => {
      const sample = this.#seconds.get(start + offset);
      if (!sample) return level;
      level = sample.last;
      return sample.peak;
    });
  }
}

/** The series of one group, and the event that last changed them. */
type GroupMetrics<Names extends string, Latest = unknown> = Record<Names, Series> & {
  latest: Latest;
};

type LimitEvent = EventFields["limit"];

/** Calls that were sent, answered without a request of their own, or refused. */
export type TrafficMetrics = GroupMetrics<"sent" | "saved" | "refused">;
/** The state of one rate limiter. */
export type LimitMetrics = GroupMetrics<"queued" | "running" | "rateLimited", LimitEvent> & {
  /** What its calls were last seen to wait for. */
  reason?: WaitReason;
};
/** One quota that a server announces: that of one group, bucket and unit. */
export type QuotaMetrics = GroupMetrics<"remaining", LimitEvent>;
/** What refusals have shown of the limits on one group and bucket. */
export type PaceMetrics = GroupMetrics<"rate" | "concurrency", LimitEvent>;
/** The decisions of adaptive rejection for one group. */
export type HealthMetrics = GroupMetrics<"allowed" | "refused", EventFields["adaptive"]>;

/** The data behind the charts. Groups are kept by name, the most recently used last. */
export interface Metrics {
  /** It has one group, from the first call on. */
  readonly traffic: Map<string, TrafficMetrics>;
  readonly limits: Map<string, LimitMetrics>;
  readonly quotas: Map<string, QuotaMetrics>;
  readonly paces: Map<string, PaceMetrics>;
  readonly health: Map<string, HealthMetrics>;
  record(event: ClientEvent): void;
  clear(): void;
}

/** Gets or creates the metrics of `group`, and marks it as the most recently used. */
function touchGroup<Names extends string, Latest>(
  groups: Map<string, GroupMetrics<Names, Latest>>,
  group: string,
  latest: NoInfer<Latest>,
  names: Names[],
): GroupMetrics<Names, Latest> {
  const metrics =
    groups.get(group) ??
    (Object.fromEntries(names.map((name) => [name, new Series()])) as GroupMetrics<Names, Latest>);
  metrics.latest = latest;
  groups.delete(group);
  groups.set(group, metrics);
  if (groups.size > MAX_GROUPS) deleteOldest(groups);
  return metrics;
}

/** What holds the queue after `event`, if it tells. */
function waitReasonAfter(event: LimitEvent): WaitReason | undefined {
  if (event.held) return "outage";
  if (event.step === "queued") return event.reason;
  // A bulk job is queued before anything is known, so no later event may name these two.
  if (event.pausedUntil !== undefined) return "rate-limited";
  return event.remaining === 0 ? "quota" : event.reason;
}

function recordQueue(limits: Metrics["limits"], event: LimitEvent): void {
  touchGroup(limits, event.group, event, ["queued", "running", "rateLimited"]);
  const metrics = limits.get(event.group)!;
  metrics.queued.set(event.queued);
  metrics.running.set(event.running);
  if (event.rateLimited) metrics.rateLimited.increment();
  metrics.reason = event.queued > 0 ? (waitReasonAfter(event) ?? metrics.reason) : undefined;
}

function recordQuota(quotas: Metrics["quotas"], event: LimitEvent): void {
  const { group, bucket, unit, remaining } = event;
  if (remaining === undefined) return;
  const key = JSON.stringify([group, bucket, unit]);
  touchGroup(quotas, key, event, ["remaining"]).remaining.set(remaining);
}

function recordPace(paces: Metrics["paces"], event: LimitEvent): void {
  const { group, bucket, learnedRate = 0, learnedConcurrency = 0 } = event;
  const key = JSON.stringify([group, bucket]);
  if (!learnedRate && !learnedConcurrency && !paces.has(key)) return;
  const { rate, concurrency } = touchGroup(paces, key, event, ["rate", "concurrency"]);
  rate.set(learnedRate);
  concurrency.set(learnedConcurrency);
}

/** Makes empty metrics. */
export function createMetrics(): Metrics {
  const traffic: Metrics["traffic"] = new Map();
  const limits: Metrics["limits"] = new Map();
  const quotas: Metrics["quotas"] = new Map();
  const paces: Metrics["paces"] = new Map();
  const health: Metrics["health"] = new Map();
  const countTraffic = (name: "sent" | "saved" | "refused"): void =>
    touchGroup(traffic, "", undefined, ["sent", "saved", "refused"])[name].increment();
  return {
    traffic,
    limits,
    quotas,
    paces,
    health,
    record(event) {
      switch (event.type) {
        case "send":
          countTraffic("sent");
          break;
        case "join":
          countTraffic("saved");
          break;
        case "settle":
          if (event.source === "cache") countTraffic("saved");
          else if (event.errorKind === "refused") countTraffic("refused");
          break;
        case "adaptive": {
          const { allowed, refused } = touchGroup(health, event.group, event, [
            "allowed",
            "refused",
          ]);
          if (event.allowed) allowed.increment();
          else refused.increment();
          break;
        }
        case "limit":
          recordQueue(limits, event);
          recordQuota(quotas, event);
          recordPace(paces, event);
          break;
      }
    },
    clear() {
      traffic.clear();
      limits.clear();
      quotas.clear();
      paces.clear();
      health.clear();
    },
  };
}
