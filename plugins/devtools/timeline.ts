import type { CallEvent, ClientEvent } from "headgate";
import { badge, emptyState, requestLine, type ViewContext } from "./components";
import { element, type Child } from "./dom";
import type { EntryRows } from "./entries";
import { describeFields, statusOf, stepsOf, summaryOf, type Step } from "./explain";
import { formatDuration, type Label } from "./format";
import type { TimelineItem } from "./history";
import { parseKey, verbOf } from "./keys";
import { listWithDetails } from "./list";
import { describeFault } from "./queued-write";

// A selected invalidation outlasts the calls that tell which of its segments are secret.
const redactedLabels = /* @__PURE__ */ new WeakMap<ClientEvent, string>();

/** The recent calls, newest first, and the steps of the selected one. */
export function drawTimeline(context: ViewContext, entryRows: EntryRows): Child {
  const { host, history, redact } = context;
  const all = [...history.items.values()].reverse();
  const owner = host.owner();
  const clock = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
  // An invalidated pattern has no route to tell which segments are secret. It is made from the path
  // of some call, so the secret params of every call are redacted from it.
  const callsWithSecrets = all
    .flatMap(({ call }) => call ?? [])
    .filter((call) => redactParams(call, call.path) !== call.path);

  function redactParams({ route, path }: CallEvent, text: string): string {
    return redact.params(text, route, path);
  }

  function redactIn(call: CallEvent, text: string): string {
    return redact.text(redactParams(call, text));
  }

  function labelOf({ call, firstEvent }: TimelineItem): string {
    if (call) {
      const search = parseKey(call.key, owner)?.search ?? "";
      return redactIn(call, `/${call.path}${search}`);
    }
    if (firstEvent.type === "clear") return "All stored data was dropped";
    if (firstEvent.type === "outbox-fault") return describeFault(firstEvent, redact);
    let text = redactedLabels.get(firstEvent);
    text ??=
      firstEvent.type === "invalidate"
        ? firstEvent.patterns.join(", ")
        : describeFields(firstEvent, redact);
    for (const other of callsWithSecrets) text = redactParams(other, text);
    redactedLabels.set(firstEvent, text);
    return redact.text(text);
  }

  function searchTextsOf(item: TimelineItem): string[] {
    const { call, firstEvent } = item;
    const label = `${call?.method ?? firstEvent.type} ${labelOf(item)}`;
    return call ? [label, call.cause, statusOf(item).text] : [label];
  }

  function row(item: TimelineItem): Child {
    const { call, firstEvent, outcome } = item;
    const tone = firstEvent.type === "outbox-fault" ? "bad" : "warn";
    const status: Label = call ? statusOf(item) : { text: firstEvent.type, tone };
    const elapsed = (outcome?.time ?? Date.now()) - firstEvent.time;
    const verb =
      item.stream === "subscription"
        ? "STREAM"
        : verbOf(call?.method ?? "", parseKey(call?.key, owner));
    return [
      badge(status.text, status.tone),
      requestLine(verb, labelOf(item)),
      element("span.figure.optional", {}, call?.cause),
      element("span.figure", {}, call && formatDuration(elapsed)),
      element("span.figure.optional", {}, clock.format(firstEvent.time)),
    ];
  }

  /** A link to the call whose request was shared, while that is still in the timeline. */
  function leaderLink(leader: number | undefined): Child {
    const id = String(leader);
    if (!history.items.has(id)) return undefined;
    const button = context.button(`leader ${id}`, () => context.select("timeline", id));
    return [" ", element("button.link", button, "Show it")];
  }

  /** A link to the call's entry, if it is stored and belongs to the current owner. */
  function entryLink({ key }: CallEvent): Child {
    const entry = key === undefined ? undefined : host.store.get(key);
    const entryRow = entry && entryRows.of(entry);
    if (!entryRow) return undefined;
    const button = context.button("entry", () => context.select("entries", entryRow.id));
    return element("button.action", button, "Show entry");
  }

  function stepLine(step: Step, call: CallEvent, startTime: number): Child {
    return element(
      `li.${step.tone}`,
      {},
      element("b", {}, step.actor),
      element("span", {}, redactIn(call, step.text), leaderLink(step.leader)),
      element("span.figure", {}, `+${formatDuration(step.time - startTime)}`),
    );
  }

  function details(item: TimelineItem): Child {
    const { call, firstEvent, id } = item;
    const verb = item.stream === "subscription" ? "STREAM" : (call?.method ?? firstEvent.type);
    const title = element("h2", {}, requestLine(verb, labelOf(item)));
    if (!call) {
      const summary =
        firstEvent.type === "invalidate"
          ? "Matching entries were marked stale, and their readers load again."
          : `At ${clock.format(firstEvent.time)}.`;
      return [element("header", {}, title), element("p.summary", {}, summary)];
    }
    const steps = stepsOf(item, redact);
    const lines = steps.map((step) => stepLine(step, call, firstEvent.time));
    return [
      element("header", {}, title, entryLink(call)),
      element("p.summary", {}, redactIn(call, summaryOf(item, steps))),
      element("h3", {}, `Call ${id}, step by step`),
      element("ol.steps", {}, lines),
    ];
  }

  if (all.length === 0) return emptyState("No calls yet.");
  return listWithDetails(context, "timeline", all, {
    matches: (item) => context.matchesSearch(() => searchTextsOf(item)),
    row,
    details,
    hint: "Choose a call to see why it was sent, or not.",
    noMatch: "No call matches.",
  });
}
