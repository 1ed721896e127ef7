import { element, type Child } from "./dom";
import { idOf } from "./entries";
import { describeFields, stepsOf, summaryOf, verdictOf } from "./explain";
import type { Happening } from "./history";
import { subjectOf } from "./keys";
import { badge, duration, empty, split, target, type Scene } from "./parts";

/** The recent calls, newest first, and the story of the chosen one. */
export function drawTimeline(scene: Scene): Child {
  const { host, history, redact } = scene;
  const all = [...history.happenings.values()].reverse();
  const owner = host.owner();
  const clock = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
  // An invalidated pattern is made from the path of some call, which says what in it is secret.
  const withSecrets = all.filter(({ call }) => call && hideIn(call, call.path) !== call.path);

  function hideIn({ route, path }: NonNullable<Happening["call"]>, text: string): string {
    return redact.params(text, route, path);
  }

  function labelOf({ call, first }: Happening): string {
    if (call)
      return redact.text(hideIn(call, `/${call.path}${subjectOf(call.key, owner)?.search ?? ""}`));
    if (first.type === "clear") return "All stored data was dropped";
    const words =
      first.type === "invalidate" ? first.patterns.join(", ") : describeFields(first, redact);
    return redact.text(withSecrets.reduce((text, other) => hideIn(other.call!, text), words));
  }

  function row(happening: Happening): Child {
    const { call, first, outcome } = happening;
    const took = call && duration((outcome?.time ?? Date.now()) - first.time);
    return [
      call ? badge(...verdictOf(happening)) : badge(first.type, "warn"),
      target(call?.method ?? "", labelOf(happening)),
      element("span.figure.optional", {}, call?.cause),
      element("span.figure", {}, took),
      element("span.figure.optional", {}, clock.format(first.time)),
    ];
  }

  function details(happening: Happening): Child {
    const { call, first, id } = happening;
    const title = element("h2", {}, target(call?.method ?? first.type, labelOf(happening)));
    if (!call) {
      const words =
        first.type === "invalidate" &&
        "Matching entries were marked stale, and their readers load again.";
      return [
        element("header", {}, title),
        element("p.summary", {}, words || `At ${clock.format(first.time)}.`),
      ];
    }
    const hide = (text: string): string => redact.text(hideIn(call, text));
    const steps = stepsOf(happening, redact);
    const entry = subjectOf(call.key, owner) && host.store.get(call.key!);
    const onEntry = entry && scene.button("entry", () => scene.select("entries", idOf(entry)));
    const lines = steps.map(({ actor, words, tone, time, leader }) => {
      const onLeader =
        history.happenings.has(String(leader)) &&
        scene.button(`leader ${leader}`, () => scene.select("timeline", String(leader)));
      return element(
        `li.${tone}`,
        {},
        element("b", {}, actor),
        element(
          "span",
          {},
          hide(words),
          onLeader && [" ", element("button.link", onLeader, "Show it")],
        ),
        element("span.figure", {}, `+${duration(time - first.time)}`),
      );
    });
    return [
      element("header", {}, title, onEntry && element("button.action", onEntry, "Show entry")),
      element("p.summary", {}, hide(summaryOf(happening, steps))),
      element("h3", {}, `Call ${id}, step by step`),
      element("ol.steps", {}, lines),
    ];
  }

  const items = all.filter((happening) =>
    scene.matches(() => {
      const { call, first } = happening;
      const label = `${call?.method ?? first.type} ${labelOf(happening)}`;
      return call ? [label, call.cause, verdictOf(happening)[0]] : [label];
    }),
  );
  if (!items.length) return empty(all.length ? "No call matches." : "No calls yet.");
  const hint = "Choose a call to see why it was sent, or not.";
  return split(scene, "timeline", items, { row, details, hint });
}
