import type { Host } from "headgate";
import type { Redactor } from "../internal/secrets";
import { element, type Child } from "./dom";
import type { History } from "./history";

/** What stands in the place of a secret. */
export const HIDDEN = "••••••";

/** More rows than this would slow the page that is being inspected. */
const MOST_ROWS = 200;

/** The colour of a verdict. Words always say the same. */
export type Tone = "good" | "warn" | "bad" | "info" | "plain";

/** What a view draws from. */
export interface Scene {
  host: Host;
  history: History;
  redact: Redactor;
  /** Whether any of the texts holds what is searched for. They are made only during a search. */
  matches(texts: () => string[]): boolean;
  /** The id of the chosen row. */
  selected: string | undefined;
  /** The attributes that make a button do `action`. */
  button(id: string, action: () => void): Record<string, string>;
  /** Shows a view with one of its rows chosen. */
  select(view: "entries" | "timeline", id: string): void;
  /** Says what an action did, to screen readers too. */
  announce(words: string): void;
}

/** Milliseconds, in the unit that suits them. */
export function duration(milliseconds: number): string {
  if (milliseconds < 1000) return `${Math.max(0, Math.round(milliseconds))} ms`;
  if (milliseconds < 60_000)
    return `${+(milliseconds / 1000).toFixed(milliseconds < 1e4 ? 1 : 0)} s`;
  if (milliseconds < 3_600_000) return `${+(milliseconds / 60_000).toFixed(1)} min`;
  return `${+(milliseconds / 3_600_000).toFixed(1)} h`;
}

/** `1 reader`, `2 readers`. */
export function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? "" : "s"}`;
}

/** A short verdict in a coloured pill. */
export function badge(words: string, tone: Tone): HTMLElement {
  return element(`span.badge.${tone}`, {}, words);
}

/** A method and what it was sent to. */
export function target(method: string, path: string): HTMLElement {
  return element("span.target", {}, element("b", {}, method), ` ${path}`);
}

/** Names and their values. */
export function facts(pairs: readonly (readonly [string, Child])[]): HTMLElement {
  const rows = pairs.map(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]);
  return element("dl", {}, rows);
}

/** Stands where there is nothing to show. */
export function empty(words: string): HTMLElement {
  return element("p.empty", { "data-id": "empty" }, words);
}

/** A list with the details of its chosen item beside it. */
export function split<Item extends { id: string }>(
  scene: Scene,
  view: "entries" | "timeline",
  items: Item[],
  draw: { row(item: Item): Child; details(item: Item): Child; hint: string },
): Child {
  const chosen = items.find(({ id }) => id === scene.selected);
  const shown = items.slice(0, MOST_ROWS);
  const stop = chosen && shown.includes(chosen) ? chosen : shown[0];
  const rows = shown.map((item) => {
    const attributes = {
      ...scene.button(`row ${item.id}`, () => scene.select(view, item.id)),
      "aria-current": item === chosen,
      tabindex: item === stop ? 0 : -1,
    };
    return element("li", { "data-id": item.id }, element("button.row", attributes, draw.row(item)));
  });
  const rest = items.length - shown.length;
  return [
    element(
      "div.list",
      { "data-id": view },
      element("ul", { "aria-label": view === "entries" ? "Entries" : "Calls" }, rows),
      rest > 0 && empty(`${rest} more. Search to narrow the list.`),
    ),
    element(
      "section.details",
      { "aria-label": "Details", tabindex: 0, "data-id": `${view} ${chosen?.id}` },
      chosen ? draw.details(chosen) : empty(draw.hint),
    ),
  ];
}
