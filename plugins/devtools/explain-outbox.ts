import type { Label } from "./format";
import type { TimelineItem } from "./history";

/** Whether this is the app's call of a queued write, which is never itself sent. */
export function isQueuedCall({ call, events, sentCount }: TimelineItem): boolean {
  const last = events.at(-1);
  const isAppsWrite = call!.kind === "write" && !["outbox", "outbox-result"].includes(call!.cause);
  return isAppsWrite && sentCount === 0 && last?.type === "plugin" && last.plugin === "outbox";
}

/** What the outbox did with a call that ended there, or `undefined` for any other call. */
export function describeOutboxCall(item: TimelineItem): Label | undefined {
  const { call, outcome } = item;
  if (call!.cause === "outbox-result") {
    const text = "Nothing is sent: this call shows the plugins how a queued write ended.";
    return { text, tone: "info" };
  }
  if (!isQueuedCall(item)) return;
  const attempts = 'Each attempt is a call with the cause "outbox", in this tab or another.';
  if (!outcome) return { text: `Waits in the outbox. ${attempts}`, tone: "warn" };
  if (!outcome.errorKind) return { text: `Delivered by the outbox. ${attempts}`, tone: "good" };
  const text = "It ended in the outbox. If the write was kept, the Outbox view lists it.";
  return { text, tone: "bad" };
}
