import type { EventFields } from "headgate";
import { formatDuration, pluralize, type Label } from "./format";

/** A `limit` event as listeners get it. */
export type TimedLimitEvent = EventFields["limit"] & { time: number };
/** Why a call waits in the limiter's queue. */
export type WaitReason = NonNullable<TimedLimitEvent["reason"]>;

/** Each completes "It waited for …". */
export const WAITED_FOR: Record<WaitReason, string> = {
  concurrency: "a free slot",
  rate: "the configured rate",
  paused: "the limiter to be resumed",
  quota: "the server's quota",
  "rate-limited": "the pause after a refusal to end",
  "learned-rate": "the learned rate",
  "learned-concurrency": "a free slot under the learned concurrency",
  probe: "the answer to a call that went first",
  outage: "the server to recover",
  backend: "the backend that shares the limit",
};

/** A rate in the unit of time that makes it at least 1, as in 30 and "calls a minute". */
export function scaleRate(perSecond: number): { amount: number; seconds: number; unit: string } {
  const periods = [
    { seconds: 1, name: "a second" },
    { seconds: 60, name: "a minute" },
    { seconds: 3600, name: "an hour" },
  ];
  const { seconds, name } = periods.find((each) => perSecond * each.seconds >= 1) ?? periods[2]!;
  const amount = Math.round(perSecond * seconds * 10) / 10;
  return { amount, seconds, unit: `${amount === 1 ? "call" : "calls"} ${name}` };
}

function describeRate(perSecond: number): string {
  const { amount, unit } = scaleRate(perSecond);
  return `about ${amount} ${unit}`;
}

function describeConcurrency(concurrency: number): string {
  return `${pluralize(concurrency, "call")} at once`;
}

/** Such as `0 of 30 requests left in the bucket "search", renews in 12 s`. */
function describeQuota(event: TimedLimitEvent): string | undefined {
  const { remaining, limit, unit = "requests", bucket, resetAt = 0, time } = event;
  if (remaining === undefined) return undefined;
  const amount = limit === undefined ? remaining : `${remaining} of ${limit}`;
  const place = bucket === undefined ? "" : ` in the bucket "${bucket}"`;
  const renewal = resetAt > time ? `, renews in ${formatDuration(resetAt - time)}` : "";
  return `${amount} ${unit} left${place}${renewal}`;
}

function describePause({ pausedUntil = 0, time }: TimedLimitEvent): string {
  const length = pausedUntil > time ? ` for ${formatDuration(pausedUntil - time)}` : "";
  return `calls are paused${length} after a refusal`;
}

function withDetail(text: string, detail: string | false | undefined): string {
  return detail ? `${text} (${detail})` : text;
}

function reasonForQueuing(event: TimedLimitEvent): string {
  const { reason = "concurrency", queued, running, learnedRate, learnedConcurrency } = event;
  switch (reason) {
    case "concurrency":
      return `no slot is free (${running} in flight, ${queued} waiting)`;
    case "rate":
      return "the configured rate or interval allows no call yet";
    case "paused":
      return "the app has paused the limiter";
    case "quota":
      return withDetail("too little is left of the server's quota", describeQuota(event));
    case "rate-limited":
      return describePause(event);
    case "learned-rate":
      return withDetail(
        "calls keep to the rate learned from refusals",
        learnedRate !== undefined && describeRate(learnedRate),
      );
    case "learned-concurrency":
      return withDetail(
        "calls keep to the concurrency learned from refusals",
        learnedConcurrency !== undefined && describeConcurrency(learnedConcurrency),
      );
    case "probe":
      return "another call goes first, to see what the server allows";
    case "outage":
      return "the queue is held during an outage";
    case "backend":
      return "the backend that shares the limit has yet to answer";
  }
}

/** One sentence for each thing that is known of the server's limits. */
function describeLearned(event: TimedLimitEvent): string[] {
  const { learnedRate, learnedConcurrency } = event;
  const quota = describeQuota(event);
  const sentences: string[] = [];
  if (quota) sentences.push(`Quota: ${quota}.`);
  if (learnedRate !== undefined) sentences.push(`Learned rate: ${describeRate(learnedRate)}.`);
  if (learnedConcurrency !== undefined) {
    sentences.push(`Learned concurrency: ${describeConcurrency(learnedConcurrency)}.`);
  }
  return sentences;
}

function describeFinish(event: TimedLimitEvent): Label | undefined {
  const learned = describeLearned(event);
  if (!event.rateLimited) {
    return learned.length ? { text: learned.join(" "), tone: "plain" } : undefined;
  }
  const pause = (event.pausedUntil ?? 0) - event.time;
  const sentences = ["The attempt counts as rate-limited.", ...learned];
  if (pause > 0) sentences.push(`Calls are paused for ${formatDuration(pause)}.`);
  return { text: sentences.join(" "), tone: "warn" };
}

function describeStart({ waited, reason }: TimedLimitEvent): string {
  if (waited < 1) return "Let it through at once.";
  const cause = reason ? ` It last waited for ${WAITED_FOR[reason]}.` : "";
  return `Let it through after ${formatDuration(waited)}.${cause}`;
}

/** The text for one step through the limiter, or `undefined` if there is nothing to tell. */
export function describeLimit(event: TimedLimitEvent): Label | undefined {
  const waited = formatDuration(event.waited);
  switch (event.step) {
    case "queued":
      return { text: `Queued it: ${reasonForQueuing(event)}.`, tone: "warn" };
    case "started":
      return { text: describeStart(event), tone: "plain" };
    case "finished":
      return describeFinish(event);
    case "refused": {
      const sentences = [`Refused it after ${waited} in the queue.`, ...describeLearned(event)];
      return { text: sentences.join(" "), tone: "bad" };
    }
    case "aborted":
      return { text: `It left the queue after ${waited}.`, tone: "plain" };
  }
}
