import type { EventFields } from "headgate";
import { element, shape, type Child } from "./dom";
import { SECONDS } from "./gauges";
import { badge, duration, empty, type Scene, type Tone } from "./parts";

const HEIGHT = 40;

interface Layer {
  name: string;
  tone: Tone;
  /** One for each second. */
  values: number[];
  /** What the legend says of it. */
  figure: number | string;
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
const counted = (name: string, tone: Tone, values: number[]): Layer => ({
  name,
  tone,
  values,
  figure: sum(values),
});

/** A card with one stacked bar for each second. */
function card(
  title: string,
  group: string,
  layers: Layer[],
  note: Child,
  ceiling = 1,
): HTMLElement {
  const tops = Array.from({ length: SECONDS }, (_, second) =>
    sum(layers.map(({ values }) => values[second]!)),
  );
  const peak = Math.max(...tops);
  const scale = HEIGHT / Math.max(ceiling, peak);
  const bases = tops.map(() => HEIGHT);
  const bars = layers.map(({ tone, values }) => {
    const outline = values.map((value, second) =>
      value
        ? `M${second + 0.12} ${bases[second]}V${(bases[second]! -= value * scale)}h.76v${value * scale}z`
        : "",
    );
    return shape("path", { class: tone, d: outline.join("") });
  });
  const picture = {
    viewBox: `0 0 ${SECONDS} ${HEIGHT}`,
    preserveAspectRatio: "none",
    role: "img",
    "aria-label": `${title} over the last minute, with a peak of ${peak}`,
  };
  const legend = layers.map(({ name, tone, figure }) =>
    element(`span.${tone}`, {}, element("b", {}, String(figure)), ` ${name}`),
  );
  return element(
    "section.card",
    { "data-id": `${title} ${group}` },
    element("header", {}, element("h2", {}, title), note),
    element("p.group", { title: group }, group),
    element("p.legend", {}, legend),
    shape("svg", picture, bars),
    element(
      "p.axis",
      { "aria-hidden": true },
      ["1 min ago", `peak ${peak}`, "now"].map((words) => element("span", {}, words)),
    ),
  );
}

function describeQueue({ held, pausedUntil = 0 }: EventFields["limit"]): Child {
  if (held) return badge("held for an outage", "bad");
  return (
    pausedUntil > Date.now() && badge(`paused for ${duration(pausedUntil - Date.now())}`, "warn")
  );
}

/** Traffic, queues, learned limits and refusal rates over the last minute. */
export function drawCharts({ history, redact, matches }: Scene): Child {
  const { traffic, limits, health } = history.gauges;
  const cards: HTMLElement[] = [];
  const visible = <Found extends { latest: { route: string; path: string } }>(
    groups: Map<string, Found>,
  ): (readonly [string, Found])[] =>
    [...groups]
      .map(
        ([group, gauge]) =>
          [
            redact.text(redact.params(group, gauge.latest.route, gauge.latest.path)),
            gauge,
          ] as const,
      )
      .filter(([group]) => matches(() => [group]))
      .sort(([first], [second]) => first.localeCompare(second));

  for (const { sent, saved, refused } of traffic.values()) {
    const layers = [
      counted("sent", "info", sent.values()),
      counted("cached or shared", "good", saved.values()),
      counted("refused", "bad", refused.values()),
    ];
    cards.push(card("Traffic", "All calls", layers, undefined));
  }
  for (const [group, { running, queued, remaining, latest }] of visible(limits)) {
    const load: Layer[] = [
      { name: "in flight", tone: "info", values: running.values(true), figure: latest.running },
      { name: "waiting", tone: "warn", values: queued.values(true), figure: latest.queued },
    ];
    cards.push(card("Queue", group || "Same origin", load, describeQueue(latest)));
    if (latest.remaining === undefined) continue;
    const { limit, resetAt = 0 } = latest;
    const figure = `${latest.remaining}${limit === undefined ? "" : ` of ${limit}`}`;
    const quota: Layer = { name: "left", tone: "good", values: remaining.values(true), figure };
    const renewal =
      resetAt > Date.now() && badge(`renews in ${duration(resetAt - Date.now())}`, "plain");
    cards.push(card("Learned limit", group || "Same origin", [quota], renewal, limit || 1));
  }
  for (const [group, { allowed, refused, latest }] of visible(health)) {
    const layers = [
      counted("let through", "info", allowed.values()),
      counted("refused", "bad", refused.values()),
    ];
    const { probability } = latest;
    const rate = probability
      ? badge(`refusing ${Math.round(probability * 100)}%`, "bad")
      : badge("healthy", "good");
    cards.push(card("Refusals", group, layers, rate));
  }
  if (!cards.length)
    return empty("No traffic yet. Queues need rateLimitPlugin, and refusal rates adaptivePlugin.");
  return element("div.cards", { tabindex: 0, role: "group", "aria-label": "Charts" }, cards);
}
