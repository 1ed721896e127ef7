import type { CallEvent } from "headgate";
import { badge, emptyState, type ViewContext } from "./components";
import { element, svgElement, type Child } from "./dom";
import { formatDuration, pluralize, type Tone } from "./format";
import { scaleRate, WAITED_FOR } from "./limits";
import {
  CHART_SECONDS,
  type HealthMetrics,
  type LimitMetrics,
  type PaceMetrics,
  type QuotaMetrics,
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
  /** Shown below the chart. */
  caption?: string;
  /** The value at the top of the chart, unless a bar is higher. Default 1. */
  minTop?: number;
}

type GroupEvent = CallEvent & { group: string; bucket?: string; unit?: string };

/** A group's metrics, with the texts that may be shown for it. */
interface VisibleGroup<Metrics> {
  name: string;
  unit: string;
  metrics: Metrics;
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
function drawCard({ title, group, datasets, note, caption, minTop = 1 }: Card): HTMLElement {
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
    caption && element("p.caption", {}, caption),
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

function queueCaption({ reason, rateLimited }: LimitMetrics): string {
  const count = sum(rateLimited.counts());
  const wait = reason ? `Calls wait for ${WAITED_FOR[reason]}.` : "";
  const refusals = count ? `${pluralize(count, "attempt")} rate-limited in the last minute.` : "";
  return `${wait} ${refusals}`.trim();
}

function queueCard(group: string, metrics: LimitMetrics): Card {
  const { running, queued, latest } = metrics;
  const datasets: Dataset[] = [
    { name: "in flight", tone: "info", values: running.levels(), legend: latest.running },
    { name: "waiting", tone: "warn", values: queued.levels(), legend: latest.queued },
  ];
  return {
    title: "Queue",
    group,
    datasets,
    note: queueBadge(latest),
    caption: queueCaption(metrics),
  };
}

function quotaBadge(resetAt: number | undefined): Child {
  if (resetAt === undefined) return undefined;
  const resetIn = resetAt - Date.now();
  // The figure is that of the last call, so it is out of date after the reset.
  return badge(resetIn > 0 ? `renews in ${formatDuration(resetIn)}` : "renewed since", "plain");
}

function quotaCard({ name, unit, metrics }: VisibleGroup<QuotaMetrics>): Card {
  const { limit, remaining, resetAt } = metrics.latest;
  const legend = limit === undefined ? `${remaining}` : `${remaining} of ${limit}`;
  return {
    title: "Learned limit",
    group: name,
    datasets: [{ name: "left", tone: "good", values: metrics.remaining.levels(), legend }],
    note: quotaBadge(resetAt),
    caption: `The server's quota of ${unit}.`,
    minTop: limit || 1,
  };
}

/** A card for each kind of limit that is in force. */
function paceCards(group: string, { rate, concurrency, latest }: PaceMetrics): Card[] {
  const { learnedRate, learnedConcurrency } = latest;
  const cards: Card[] = [];
  function addCard(title: string, name: string, legend: number, values: number[]): void {
    const datasets: Dataset[] = [{ name, tone: "info", values, legend }];
    cards.push({ title, group, datasets, caption: "Found from the server's refusals." });
  }
  if (learnedRate !== undefined) {
    const { amount, seconds, unit } = scaleRate(learnedRate);
    const values = rate.levels().map((level) => Math.round(level * seconds * 10) / 10);
    addCard("Learned rate", unit, amount, values);
  }
  if (learnedConcurrency !== undefined) {
    addCard("Learned concurrency", "at once", learnedConcurrency, concurrency.levels());
  }
  return cards;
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
function visibleGroups<Group extends { latest: GroupEvent }>(
  { redact, matchesSearch }: ViewContext,
  groups: Map<string, Group>,
  { byBucket = false } = {},
): VisibleGroup<Group>[] {
  return [...groups.values()]
    .map((metrics) => {
      const { group, bucket, unit = "requests", route, path } = metrics.latest;
      const hide = (text: string): string => redact.text(redact.params(text, route, path));
      const place = byBucket && bucket !== undefined ? `, bucket "${hide(bucket)}"` : "";
      return { name: (hide(group) || "Same origin") + place, unit: hide(unit), metrics };
    })
    .filter(({ name }) => matchesSearch(() => [name]))
    .sort((a, b) => a.name.localeCompare(b.name) || a.unit.localeCompare(b.unit));
}

/** Traffic, queues, learned limits and refusal rates over the last minute. */
export function drawCharts(context: ViewContext): Child {
  const { traffic, limits, quotas, paces, health } = context.history.metrics;
  const cards = [...traffic.values()].map(trafficCard);
  for (const { name, metrics } of visibleGroups(context, limits)) {
    cards.push(queueCard(name, metrics));
  }
  cards.push(...visibleGroups(context, quotas, { byBucket: true }).map(quotaCard));
  for (const { name, metrics } of visibleGroups(context, paces, { byBucket: true })) {
    cards.push(...paceCards(name, metrics));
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
