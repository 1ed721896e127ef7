import type { Host } from "headgate";
import type { Redactor } from "../internal/secrets";
import { element, type Child } from "./dom";
import type { Tone } from "./format";
import type { History } from "./history";
import type { StatusLine } from "./status";

/** The views that show a list with details. */
export type ListView = "entries" | "timeline" | "outbox";

/** What the panel gives to a view for one draw. */
export interface ViewContext {
  host: Host;
  history: History;
  redact: Redactor;
  /** The search term, in lower case. */
  term: string;
  /** Whether any of the texts contains the search term. `texts` is called only during a search. */
  matchesSearch(texts: () => string[]): boolean;
  /** The id of the selected row. */
  selected: string | undefined;
  /** The ids of the selected and the focused row, which stay while the search is unchanged. */
  rowsInUse: readonly string[];
  /** Registers `action`, and returns the attributes of a button that runs it. */
  button(id: string, action: () => void): Record<string, string>;
  /** Shows a view with one of its rows selected. */
  select(view: ListView, id: string): void;
  status: StatusLine;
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
