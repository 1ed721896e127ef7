import type { ClientEvent, EventFields, OutcomeEvent } from "headgate";
import type { Redactor } from "../internal/secrets";
import type { Happening } from "./history";
import { count, duration, HIDDEN, type Tone } from "./parts";

/** One step of a call, in plain words. */
export interface Step {
  /** The plugin that took it, or the part of the core. */
  actor: string;
  words: string;
  tone: Tone;
  time: number;
  /** The id of the call whose request this one shared. */
  leader?: number;
}

const CAUSES: Record<string, string> = {
  direct: "Called directly.",
  mount: "A reader mounted.",
  change: "A reader's input changed.",
  invalidate: "A reader's data was invalidated.",
  trigger: "Triggered by hand.",
  owner: "The user changed, so a reader loaded again.",
  throttle: "The throttle window ended, and a reader was owed a fetch.",
  prefetch: "Prefetched.",
  poll: "A reader polled.",
  focus: "The page regained focus.",
  reconnect: "The connection came back.",
  devtools: "Refetched from this panel.",
};

const AUTH_STEPS: Record<EventFields["auth"]["step"], [string, Tone]> = {
  refresh: ["Began to refresh the credentials.", "warn"],
  wait: ["Waits for the credentials to be refreshed.", "warn"],
  renewed: ["The credentials were renewed.", "good"],
  expired: ["The credentials could not be renewed.", "bad"],
  resend: ["Sends it again with the new credentials.", "info"],
};

/** Who is behind an event. */
const ACTORS: Record<string, string> = {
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

const COMMON_FIELDS = ["type", "time", "id", "kind", "cause", "method", "route", "path", "key"];

/** The fields of an event that the panel has no words for. Objects may hold data, and are left out. */
export function describeFields(event: ClientEvent, redact: Redactor): string {
  const isPlain = (value: unknown): boolean => value !== undefined && Object(value) !== value;
  return Object.entries(event)
    .filter(([name, value]) => !COMMON_FIELDS.includes(name) && [value].flat().every(isPlain))
    .map(
      ([name, value]) =>
        `${name}: ${redact.isSecret(name) ? HIDDEN : [value].flat().map(String).join(", ")}`,
    )
    .join("; ");
}

/** Why a plugin let a call go on. */
function describePassing(plugin: string, { call, stored, sent }: Happening): string {
  if (plugin === "deduplication" && call!.kind === "read" && sent)
    return "It joined no request in flight.";
  if (plugin !== "cache") return "Passed it on.";
  if (call!.kind === "write") return "Writes are never answered from the store.";
  if (!stored) return "Nothing was stored.";
  if (!stored.valid) return "The stored data had been invalidated.";
  return `The stored data was ${duration(stored.age)} old: past its stale time, or the call was forced.`;
}

function describeLimit(event: EventFields["limit"] & { time: number }): [string, Tone] | undefined {
  const { step, waited, queued, running, pausedUntil = 0, time } = event;
  if (step === "finished") return;
  if (step === "refused") return [`Refused it after ${duration(waited)} in the queue.`, "bad"];
  if (step === "aborted") return [`It left the queue after ${duration(waited)}.`, "plain"];
  if (step === "started") {
    return [`Let it through ${waited < 1 ? "at once" : `after ${duration(waited)}`}.`, "plain"];
  }
  let reason = `${running} in flight, ${queued} waiting`;
  if (event.remaining === 0) reason = "the server's quota is used up";
  if (pausedUntil > time)
    reason = `the server asked for a pause of ${duration(pausedUntil - time)}`;
  if (event.held) reason = "the queue is held during an outage";
  return [`Queued it: ${reason}.`, "warn"];
}

/** A failure's message without the method and path, which are shown above it. */
const reasonOf = ({ message = "" }: OutcomeEvent): string => message.replace(/^\S+ .*?: /, "");

function describe(
  event: ClientEvent,
  happening: Happening,
  redact: Redactor,
): [string, Tone] | undefined {
  switch (event.type) {
    case "hit":
      return [
        `Answered with fresh stored data, ${duration(happening.stored?.age ?? 0)} old.`,
        "good",
      ];
    case "join":
      return [`Shared the request of call ${event.leader}, which was in flight.`, "good"];
    case "send":
      return [`Sent attempt ${event.attempt}.`, "info"];
    case "response":
      if (event.status === 304) return ["The server answered 304: not modified.", "good"];
      if (event.errorKind) return [`Failed: ${reasonOf(event)}.`, "bad"];
      return [`The server answered ${event.status}.`, "good"];
    case "retry":
      return [`Waits ${duration(event.delay)} before retry ${event.retry}.`, "warn"];
    case "throttle":
      return [`Held it back: the window ends in ${duration(event.retryAt - event.time)}.`, "warn"];
    case "auth":
      return AUTH_STEPS[event.step];
    case "restore":
      return event.stale
        ? ["Restored data from storage, but it is stale.", "info"]
        : ["Answered with fresh data from storage.", "good"];
    case "share":
      return ["Answered with the response of another tab or process.", "good"];
    case "limit":
      return describeLimit(event);
    case "adaptive": {
      const share = `${Math.round(event.probability * 100)}% of such calls are being refused`;
      if (!event.allowed) return [`Refused it: the server is overloaded, and ${share}.`, "bad"];
      return [
        event.probability ? `Let it through, though ${share}.` : "The server looks healthy.",
        "plain",
      ];
    }
    default:
      return [`Reported "${event.type}". ${describeFields(event, redact)}`.trim(), "info"];
  }
}

/** What happened to a call, plugin by plugin. */
export function stepsOf(happening: Happening, redact: Redactor): Step[] {
  const { call, first, events, outcome, omitted } = happening;
  const cause = Object.hasOwn(CAUSES, call!.cause)
    ? CAUSES[call!.cause]!
    : `Caused by ${call!.cause}.`;
  const steps: Step[] = [{ actor: "call", words: cause, tone: "plain", time: first.time }];
  const seen = new Set<string>();
  let reached: Step | undefined;
  for (const event of events) {
    const { type, time } = event;
    if (type === "plugin") {
      // A retry passes the same plugins again. They are listed only if they act, or end the call.
      const isListed = !seen.has(event.plugin) || event === events.at(-1);
      seen.add(event.plugin);
      const words = describePassing(event.plugin, happening);
      reached = { actor: event.plugin, words, tone: "plain", time };
      if (isListed) steps.push(reached);
      continue;
    }
    const [words, tone] = describe(event, happening, redact) ?? [];
    if (!words || !tone) continue;
    // Any other event is taken to come from the plugin last reached.
    const actor = ACTORS[type] ?? reached?.actor ?? type;
    // What a plugin says for itself replaces the guess that it only passed the call on.
    if (steps.at(-1) === reached && reached?.actor === actor) steps.pop();
    steps.push({ actor, words, tone, time, leader: type === "join" ? event.leader : undefined });
  }
  const last = steps.at(-1)!;
  if (omitted) {
    steps.push({ ...last, actor: "…", words: `${count(omitted, "more event")}.`, tone: "plain" });
  } else if (last === reached) {
    last.words = !outcome
      ? "Is holding it."
      : outcome.errorKind
        ? "It ended here."
        : "Answered it.";
    last.tone = !outcome ? "warn" : outcome.errorKind ? "bad" : "good";
  }
  if (outcome) {
    const { errorKind, status, source, time } = outcome;
    const success = source === "cache" ? "Stored data." : `Status ${status}.`;
    const words = errorKind ? `Failed (${errorKind}): ${reasonOf(outcome)}.` : success;
    steps.push({ actor: "result", words, tone: errorKind ? "bad" : "good", time });
  }
  return steps;
}

/** How a call ended, in a word. */
export function verdictOf({ outcome, events, sent }: Happening): [string, Tone] {
  if (!outcome) return sent ? ["in flight", "info"] : ["waiting", "warn"];
  if (outcome.errorKind === "aborted") return ["aborted", "plain"];
  if (outcome.errorKind)
    return [outcome.errorKind === "http" ? String(outcome.status) : outcome.errorKind, "bad"];
  if (events.some(({ type }) => type === "join" || type === "share")) return ["shared", "info"];
  return outcome.source === "cache" ? ["cache", "info"] : [String(outcome.status), "good"];
}

/** The one-line answer to "why was this sent, or not?". */
export function summaryOf({ sent, outcome, call }: Happening, steps: Step[]): string {
  if (sent) {
    const cache = call!.kind === "read" && steps.find(({ actor }) => actor === "cache");
    const ending = outcome?.errorKind && outcome.errorKind !== "aborted" ? ", and failed" : "";
    return `Sent${sent > 1 ? ` ${sent} times` : ""}${ending}. ${steps[0]!.words} ${cache ? cache.words : ""}`.trim();
  }
  const { actor, words } = steps.length > 2 && outcome ? steps.at(-2)! : steps.at(-1)!;
  const decider = actor === "call" || actor === "result" ? "" : `, because of the ${actor} plugin`;
  return `Not sent${outcome ? "" : " yet"}${decider}. ${words}`;
}
