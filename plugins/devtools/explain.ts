import type { ClientEvent, EventFields, OutcomeEvent } from "headgate";
import type { Redactor } from "../internal/secrets";
import { describeOutboxCall, isQueuedCall } from "./explain-outbox";
import { formatDuration, HIDDEN, pluralize, reasonOf, type Label } from "./format";
import type { TimelineItem } from "./history";
import { describeLimit } from "./limits";

/** One step of a call, in plain words. */
export interface Step extends Label {
  /** The plugin that took it, or the part of the core. */
  actor: string;
  time: number;
  /** The id of the call whose request this one shared. */
  leader?: number;
}

const CAUSE_TEXTS: Record<string, string> = {
  direct: "Called directly.",
  mount: "A reader mounted.",
  change: "A reader's input changed.",
  invalidate: "A reader's data was invalidated.",
  trigger: "Triggered by hand.",
  owner: "The user changed, so a reader loaded again.",
  throttle: "The throttle window ended, and a reader still needed data.",
  prefetch: "Prefetched.",
  poll: "A reader polled.",
  focus: "The page regained focus.",
  reconnect: "The connection came back.",
  devtools: "Refetched from this panel.",
  outbox: "The outbox tried a queued write.",
  "outbox-result": "A queued write ended, and no call in this tab was waiting for it.",
};

const AUTH_STEPS: Record<EventFields["auth"]["step"], Label> = {
  refresh: { text: "Began to refresh the credentials.", tone: "warn" },
  wait: { text: "Waits for the credentials to be refreshed.", tone: "warn" },
  renewed: { text: "The credentials were renewed.", tone: "good" },
  expired: { text: "The credentials could not be renewed.", tone: "bad" },
  resend: { text: "Sends it again with the new credentials.", tone: "info" },
};

/** The plugin, or the part of the core, that emits each event. */
const ACTOR_BY_EVENT: Record<string, string> = {
  send: "network",
  response: "network",
  limit: "rateLimit",
  restore: "persist",
  share: "sync",
  retry: "retry",
  throttle: "throttle",
  adaptive: "adaptive",
  auth: "auth",
};

const COMMON_EVENT_FIELDS = [
  "type",
  "time",
  "id",
  "kind",
  "cause",
  "method",
  "route",
  "path",
  "key",
];

function isPrimitive(value: unknown): boolean {
  return value !== undefined && Object(value) !== value;
}

/**
 * Lists the fields of an event that has no text of its own. Objects may hold data, and are left
 * out.
 */
export function describeFields(event: ClientEvent, redact: Redactor): string {
  const fields: string[] = [];
  for (const [name, value] of Object.entries(event)) {
    const values = [value].flat();
    if (COMMON_EVENT_FIELDS.includes(name) || !values.every(isPrimitive)) continue;
    const shown = redact.isSecret(name) ? HIDDEN : values.map(String).join(", ");
    fields.push(`${name}: ${shown}`);
  }
  return fields.join("; ");
}

/** Why a plugin passed a call on to the next one. */
function describePassThrough(plugin: string, item: TimelineItem): string {
  const { call, stored, sentCount, stream } = item;
  if (plugin === "deduplication" && call!.kind === "read" && sentCount > 0) {
    return "It joined no request in flight.";
  }
  if (plugin !== "cache") return "Passed it on.";
  if (call!.kind === "write") return "Writes are never answered from the store.";
  if (stream) return "Streams are never answered from the store.";
  if (!stored) return "Nothing was stored.";
  if (!stored.valid) return "The stored data had been invalidated.";
  return `The stored data was ${formatDuration(stored.age)} old: past its stale time, or the call was forced.`;
}

function isSend({ type }: ClientEvent): boolean {
  return type === "send";
}

/** The events of the attempt that `event` ends or follows, up to `event`. */
function attemptBefore(event: ClientEvent, { events }: TimelineItem): ClientEvent[] {
  const earlier = events.slice(0, events.indexOf(event));
  return earlier.slice(earlier.map(({ type }) => type).lastIndexOf("retry") + 1);
}

function describeRetry({ retry, delay }: EventFields["retry"], attempt: ClientEvent[]): Label {
  const wasRateLimited = attempt.some((event) => event.type === "limit" && event.rateLimited);
  if (!wasRateLimited) {
    return { text: `Waits ${formatDuration(delay)} before retry ${retry}.`, tone: "warn" };
  }
  const wait = delay > 0 ? `at least ${formatDuration(delay)}` : "its turn";
  return { text: `Queues it again, to wait ${wait} before retry ${retry}.`, tone: "warn" };
}

function describeAdaptive({ allowed, probability }: EventFields["adaptive"]): Label {
  const rate = `${Math.round(probability * 100)}% of such calls are being refused`;
  if (!allowed) return { text: `Refused it: the server is overloaded, and ${rate}.`, tone: "bad" };
  if (probability > 0) return { text: `Let it through, though ${rate}.`, tone: "plain" };
  return { text: "The server looks healthy.", tone: "plain" };
}

function describeResponse(event: OutcomeEvent, { stream }: TimelineItem): Label {
  if (event.status === 304) return { text: "The server answered 304: not modified.", tone: "good" };
  if (event.errorKind) return { text: `Failed: ${reasonOf(event)}.`, tone: "bad" };
  if (stream === "subscription") return { text: "The source connected.", tone: "good" };
  return { text: `The server answered ${event.status}.`, tone: "good" };
}

function describeJoin(
  leader: number,
  { batchId }: TimelineItem,
  plugin: string | undefined,
): string {
  if (leader === batchId) return `Put it into a batch, call ${leader}.`;
  if (plugin === "serial") return `Coalesced it into call ${leader}, which is sent in its place.`;
  return `Shared the request of call ${leader}, which was in flight.`;
}

/** The text for one event of a call, or `undefined` if it is not worth a step. */
function describeEvent(
  event: ClientEvent,
  item: TimelineItem,
  redact: Redactor,
  lastPlugin: string | undefined,
): Label | undefined {
  switch (event.type) {
    case "hit": {
      const age = formatDuration(item.stored?.age ?? 0);
      return { text: `Answered with fresh stored data, ${age} old.`, tone: "good" };
    }
    case "join":
      return { text: describeJoin(event.leader, item, lastPlugin), tone: "good" };
    case "send":
      return { text: `Sent attempt ${event.attempt}.`, tone: "info" };
    case "response":
      return describeResponse(event, item);
    case "retry":
      return describeRetry(event, attemptBefore(event, item));
    case "throttle": {
      const timeLeft = formatDuration(event.retryAt - event.time);
      return { text: `Held it back: the window ends in ${timeLeft}.`, tone: "warn" };
    }
    case "auth":
      return AUTH_STEPS[event.step];
    case "restore":
      return event.stale
        ? { text: "Restored data from storage, but it is stale.", tone: "info" }
        : { text: "Answered with fresh data from storage.", tone: "good" };
    case "share":
      return { text: "Answered with the response of another tab or process.", tone: "good" };
    case "limit":
      // An attempt that a later plugin turned back taught nothing, and that plugin has the last word.
      if (event.step === "finished" && !attemptBefore(event, item).some(isSend)) return undefined;
      return describeLimit(event);
    case "adaptive":
      return describeAdaptive(event);
    default:
      return {
        text: `Reported "${event.type}". ${describeFields(event, redact)}`.trim(),
        tone: "info",
      };
  }
}

function describeCause({ call, stream, memberCount = 0 }: TimelineItem): string {
  const { cause } = call!;
  if (cause === "batch") return `A batch of ${pluralize(memberCount, "call")}.`;
  if (cause === "reconnect" && stream) return "The stream had closed, or had failed to open.";
  return Object.hasOwn(CAUSE_TEXTS, cause) ? CAUSE_TEXTS[cause]! : `Caused by ${cause}.`;
}

function describeHolding(plugin: string): string {
  if (plugin === "serial") return "Waits for the earlier writes of its series.";
  if (plugin === "batch") return "Waits for its batch to leave.";
  return "Is holding it.";
}

/** The text for the last plugin that a call reached, if that plugin reported nothing itself. */
function describeLastPlugin(plugin: string, item: TimelineItem): Label {
  const { outcome } = item;
  const ofOutbox = plugin === "outbox" && describeOutboxCall(item);
  if (ofOutbox) return ofOutbox;
  if (!outcome) return { text: describeHolding(plugin), tone: "warn" };
  if (outcome.errorKind) return { text: "It ended here.", tone: "bad" };
  return { text: "Answered it.", tone: "good" };
}

function describeOutcome(outcome: OutcomeEvent, { stream }: TimelineItem): Label {
  const { errorKind, status, source } = outcome;
  if (errorKind) return { text: `Failed (${errorKind}): ${reasonOf(outcome)}.`, tone: "bad" };
  if (stream === "subscription") {
    return { text: "Opened. Its messages and its end are not listed.", tone: "good" };
  }
  return { text: source === "cache" ? "Stored data." : `Status ${status}.`, tone: "good" };
}

/** What happened to a call, plugin by plugin. */
export function stepsOf(item: TimelineItem, redact: Redactor): Step[] {
  const { firstEvent, events, outcome, omittedCount } = item;
  const steps: Step[] = [
    { actor: "call", text: describeCause(item), tone: "plain", time: firstEvent.time },
  ];
  const seenPlugins = new Set<string>();
  /** The step of the last plugin reached. It assumes that the plugin only passed the call on. */
  let pluginStep: Step | undefined;
  for (const event of events) {
    const { type, time } = event;
    if (type === "plugin") {
      // A retry passes the same plugins again. They are listed only if they act, or end the call.
      const isListed = !seenPlugins.has(event.plugin) || event === events.at(-1);
      seenPlugins.add(event.plugin);
      const text = describePassThrough(event.plugin, item);
      pluginStep = { actor: event.plugin, text, tone: "plain", time };
      if (isListed) steps.push(pluginStep);
      continue;
    }
    const label = describeEvent(event, item, redact, pluginStep?.actor);
    if (!label) continue;
    // An event of any other type is assumed to come from the last plugin reached.
    const actor = ACTOR_BY_EVENT[type] ?? pluginStep?.actor ?? type;
    // A plugin's own event replaces the assumption that it only passed the call on.
    if (steps.at(-1) === pluginStep && pluginStep?.actor === actor) steps.pop();
    steps.push({ ...label, actor, time, leader: type === "join" ? event.leader : undefined });
  }
  const last = steps.at(-1)!;
  if (omittedCount > 0) {
    const text = `${pluralize(omittedCount, "more event")}.`;
    steps.push({ ...last, actor: "…", text, tone: "plain" });
  } else if (last === pluginStep) {
    Object.assign(last, describeLastPlugin(last.actor, item));
  }
  if (outcome) {
    steps.push({ ...describeOutcome(outcome, item), actor: "result", time: outcome.time });
  }
  return steps;
}

/** Whether a call that was sent is waiting for its next attempt. */
function awaitsRetry({ outcome, events, omittedCount }: TimelineItem): boolean {
  if (outcome || omittedCount > 0) return false;
  const types = events.map(({ type }) => type);
  return types.lastIndexOf("retry") > types.lastIndexOf("send");
}

/** The state of a call in a word or two, for its badge. */
export function statusOf(item: TimelineItem): Label {
  const { outcome, events, sentCount } = item;
  if (!outcome) {
    if (isQueuedCall(item)) return { text: "queued", tone: "warn" };
    if (item.batchId !== undefined) return { text: "batched", tone: "info" };
    const isInFlight = sentCount > 0 && !awaitsRetry(item);
    return isInFlight ? { text: "in flight", tone: "info" } : { text: "waiting", tone: "warn" };
  }
  const { errorKind, status, source } = outcome;
  if (errorKind === "aborted") return { text: "aborted", tone: "plain" };
  if (errorKind === "http") return { text: String(status), tone: "bad" };
  if (errorKind) return { text: errorKind, tone: "bad" };
  if (item.stream === "subscription") return { text: "opened", tone: "good" };
  if (item.batchId !== undefined && source !== "cache") return { text: "batched", tone: "info" };
  const wasShared = events.some(({ type }) => type === "join" || type === "share");
  if (wasShared) return { text: "shared", tone: "info" };
  if (source === "cache") return { text: "cache", tone: "info" };
  return { text: String(status), tone: "good" };
}

function explainSent({ sentCount, outcome, call, batchId }: TimelineItem, steps: Step[]): string {
  const start = batchId === undefined ? "Sent" : `Part of the batch in call ${batchId}`;
  const times = sentCount > 1 ? ` ${sentCount} times` : "";
  const ending = outcome?.errorKind && outcome.errorKind !== "aborted" ? ", and failed" : "";
  const cause = steps[0]!.text;
  const cacheStep =
    call!.kind === "read" ? steps.find(({ actor }) => actor === "cache") : undefined;
  return `${start}${times}${ending}. ${cause} ${cacheStep?.text ?? ""}`.trim();
}

function explainNotSent({ outcome }: TimelineItem, steps: Step[]): string {
  // The last step of a settled call is its result, so the step before it is the one that decided.
  const { actor, text } = outcome && steps.length > 2 ? steps.at(-2)! : steps.at(-1)!;
  const isPlugin = actor !== "call" && actor !== "result";
  const reason = isPlugin ? `, because of the ${actor} plugin` : "";
  return `${outcome ? "Not sent" : "Not sent yet"}${reason}. ${text}`;
}

/** The one-line answer to "why was this sent, or not?". */
export function summaryOf(item: TimelineItem, steps: Step[]): string {
  if (item.batchId !== undefined) return explainSent(item, steps);
  if (item.sentCount === 0) return describeOutboxCall(item)?.text ?? explainNotSent(item, steps);
  if (awaitsRetry(item)) return `Sent, and waiting to be sent again. ${steps.at(-1)!.text}`;
  return explainSent(item, steps);
}
