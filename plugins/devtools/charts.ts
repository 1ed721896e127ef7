import type { CallEvent } from "headgate";
import { badge, emptyState, type ViewContext } from "./components";
import { element, svgElement, type Child } from "./dom";
import { formatDuration, type Tone } from "./format";
import {
  CHART_SECONDS,
  type HealthMetrics,
  type LimitMetrics,
  type Series,
  type TrafficMetrics,
} from "./metrics";

// In the units of the chart's viewBox, where one second is 1 wide.
const CHART_HEIGHT = 40;
const BAR_WIDTH = 0.76;
const BAR_MARGIN = 0.12;

/** One colour of a stacked bar chart. */
interface Dataset {
  name: string;
  tone: Tone;
  /** One for each second. */
  values: number[];
  /** The number beside its name in the legend. */
  legend: number | string;
}

interface Card {
  title: string;
  group: string;
  datasets: Dataset[];
  /** Shown beside the title. */
  note?: Child;
  /** The value at the top of the chart, unless a bar is higher. Default 1. */
  minTop?: number;
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** A dataset of counts, with their total in the legend. */
function countDataset(name: string, tone: Tone, series: Series): Dataset {
  const values = series.counts();
  return { name, tone, values, legend: sum(values) };
}

/** One SVG path for each dataset, stacked on those before it. `scale` is the height of a value of 1. */
function drawBars(datasets: Dataset[], scale: number): SVGElement[] {
  // For each second, the y at which the next bar starts. In SVG, y grows downward.
  const baselines = Array.from({ length: CHART_SECONDS }, () => CHART_HEIGHT);
  return datasets.map(({ tone, values }) => {
    let outline = "";
    for (const [second, value] of values.entries()) {
      if (!value) continue;
      const height = value * scale;
      const bottom = baselines[second]!;
      const top = bottom - height;
      baselines[second] = top;
      outline += `M${second + BAR_MARGIN} ${bottom}V${top}h${BAR_WIDTH}v${height}z`;
    }
    return svgElement("path", { class: tone, d: outline });
  });
}

/** A card with one stacked bar for each second. */
function drawCard({ title, group, datasets, note, minTop = 1 }: Card): HTMLElement {
  const totals = Array.from({ length: CHART_SECONDS }, (_, second) =>
    sum(datasets.map(({ values }) => values[second]!)),
  );
  const peak = Math.max(...totals);
  const bars = drawBars(datasets, CHART_HEIGHT / Math.max(minTop, peak));
  const svgAttributes = {
    viewBox: `0 0 ${CHART_SECONDS} ${CHART_HEIGHT}`,
    preserveAspectRatio: "none",
    role: "img",
    "aria-label": `${title} over the last minute, with a peak of ${peak}`,
  };
  const legendItems = datasets.map(({ name, tone, legend }) =>
    element(`span.${tone}`, {}, element("b", {}, String(legend)), ` ${name}`),
  );
  const axisLabels = ["1 min ago", `peak ${peak}`, "now"].map((text) => element("span", {}, text));
  return element(
    "section.card",
    { "data-id": `${title} ${group}` },
    element("header", {}, element("h2", {}, title), note),
    element("p.group", { title: group }, group),
    element("p.legend", {}, legendItems),
    svgElement("svg", svgAttributes, bars),
    element("p.axis", { "aria-hidden": true }, axisLabels),
  );
}

function trafficCard({ sent, saved, refused }: TrafficMetrics): Card {
  const datasets = [
    countDataset("sent", "info", sent),
    countDataset("cached or shared", "good", saved),
    countDataset("refused", "bad", refused),
  ];
  return { title: "Traffic", group: "All calls", datasets };
}

function queueBadge({ held, pausedUntil = 0 }: LimitMetrics["latest"]): Child {
  if (held) return badge("held for an outage", "bad");
  const pauseLeft = pausedUntil - Date.now();
  return pauseLeft > 0 ? badge(`paused for ${formatDuration(pauseLeft)}`, "warn") : undefined;
}

function queueCard(group: string, { running, queued, latest }: LimitMetrics): Card {
  const datasets: Dataset[] = [
    { name: "in flight", tone: "info", values: running.levels(), legend: latest.running },
    { name: "waiting", tone: "warn", values: queued.levels(), legend: latest.queued },
  ];
  return { title: "Queue", group, datasets, note: queueBadge(latest) };
}

function quotaCard(group: string, { remaining, latest }: LimitMetrics): Card {
  const { limit, resetAt = 0 } = latest;
  const legend = limit === undefined ? `${latest.remaining}` : `${latest.remaining} of ${limit}`;
  const datasets: Dataset[] = [{ name: "left", tone: "good", values: remaining.levels(), legend }];
  const resetIn = resetAt - Date.now();
  const note = resetIn > 0 ? badge(`renews in ${formatDuration(resetIn)}`, "plain") : undefined;
  return { title: "Learned limit", group, datasets, note, minTop: limit || 1 };
}

function refusalsCard(group: string, { allowed, refused, latest }: HealthMetrics): Card {
  const datasets = [
    countDataset("let through", "info", allowed),
    countDataset("refused", "bad", refused),
  ];
  const note =
    latest.probability > 0
      ? badge(`refusing ${Math.round(latest.probability * 100)}%`, "bad")
      : badge("healthy", "good");
  return { title: "Refusals", group, datasets, note };
}

/** The groups that match the search, sorted by their redacted names. */
function visibleGroups<Group extends { latest: CallEvent }>(
  { redact, matchesSearch }: ViewContext,
  groups: Map<string, Group>,
): { name: string; metrics: Group }[] {
  return [...groups]
    .map(([name, metrics]) => {
      const { route, path } = metrics.latest;
      return { name: redact.text(redact.params(name, route, path)), metrics };
    })
    .filter(({ name }) => matchesSearch(() => [name]))
    .sort((first, second) => first.name.localeCompare(second.name));
}

/** Traffic, queues, learned limits and refusal rates over the last minute. */
export function drawCharts(context: ViewContext): Child {
  const { traffic, limits, health } = context.history.metrics;
  const cards = [...traffic.values()].map(trafficCard);
  for (const { name, metrics } of visibleGroups(context, limits)) {
    const group = name || "Same origin";
    cards.push(queueCard(group, metrics));
    if (metrics.latest.remaining !== undefined) cards.push(quotaCard(group, metrics));
  }
  for (const { name, metrics } of visibleGroups(context, health)) {
    cards.push(refusalsCard(name, metrics));
  }
  if (cards.length === 0) {
    return emptyState(
      "No traffic yet. Queues need rateLimitPlugin, and refusal rates adaptivePlugin.",
    );
  }
  const attributes = { tabindex: 0, role: "group", "aria-label": "Charts" };
  return element("div.cards", attributes, cards.map(drawCard));
}
