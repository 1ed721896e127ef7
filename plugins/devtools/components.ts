import type { Host } from "headgate";
import type { Redactor } from "../internal/secrets";
import { element, type Child } from "./dom";
import type { Tone } from "./format";
import type { History } from "./history";

/** More rows than this would slow the page that is being inspected. */
const MAX_ROWS = 200;

/** The views that show a list with details, and what each calls its list. */
const LIST_NAMES = { entries: "Entries", timeline: "Calls", outbox: "Queued writes" };
type ListView = keyof typeof LIST_NAMES;

/** What the panel gives to a view for one draw. */
export interface ViewContext {
  host: Host;
  history: History;
  redact: Redactor;
  /** Whether any of the texts contains the search term. `texts` is called only during a search. */
  matchesSearch(texts: () => string[]): boolean;
  /** The id of the selected row. */
  selected: string | undefined;
  /** Registers `action`, and returns the attributes of a button that runs it. */
  button(id: string, action: () => void): Record<string, string>;
  /** Shows a view with one of its rows selected. */
  select(view: ListView, id: string): void;
  /** Shows what an action did in the status line, which screen readers announce. */
  announce(text: string): void;
}

/** A short status in a coloured pill. */
export function badge(text: string, tone: Tone): HTMLElement {
  return element(`span.badge.${tone}`, {}, text);
}

/** A method and its path. */
export function requestLine(method: string, path: string): HTMLElement {
  return element("span.target", {}, element("b", {}, method), ` ${path}`);
}

/** Names and their values. */
export function definitionList(items: readonly { name: string; value: Child }[]): HTMLElement {
  const rows = items.map(({ name, value }) => [element("dt", {}, name), element("dd", {}, value)]);
  return element("dl", {}, rows);
}

/** A message for where there is nothing to show. */
export function emptyState(text: string): HTMLElement {
  return element("p.empty", { "data-id": "empty" }, text);
}

/** A list with the details of its selected item beside it. `hint` shows while none is selected. */
export function listWithDetails<Item extends { id: string }>(
  context: ViewContext,
  view: ListView,
  items: Item[],
  draw: { row(item: Item): Child; details(item: Item): Child; hint: string },
): Child {
  const selected = items.find(({ id }) => id === context.selected);
  const shown = items.slice(0, MAX_ROWS);
  // The Tab key stops at one row, and the arrow keys reach the others.
  const tabStop = selected && shown.includes(selected) ? selected : shown[0];
  const rows = shown.map((item) => {
    const attributes = {
      ...context.button(`row ${item.id}`, () => context.select(view, item.id)),
      "aria-current": item === selected,
      tabindex: item === tabStop ? 0 : -1,
    };
    return element("li", { "data-id": item.id }, element("button.row", attributes, draw.row(item)));
  });
  const omitted = items.length - shown.length;
  return [
    element(
      "div.list",
      { "data-id": view },
      element("ul", { "aria-label": LIST_NAMES[view] }, rows),
      omitted > 0 && emptyState(`${omitted} more. Search to narrow the list.`),
    ),
    element(
      "section.details",
      { "aria-label": "Details", tabindex: 0, "data-id": `${view} ${selected?.id}` },
      selected ? draw.details(selected) : emptyState(draw.hint),
    ),
  ];
}
