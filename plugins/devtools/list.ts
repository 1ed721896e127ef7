import { clamp } from "./clamp";
import { emptyState, type ListView, type ViewContext } from "./components";
import { element, type Child } from "./dom";

/** More rows than this would slow the page that is being inspected. */
const MAX_ROWS = 200;

const LIST_NAMES = { entries: "Entries", timeline: "Calls", outbox: "Queued writes" };

/** How a view shows its items. */
interface ListParts<Item> {
  /** Whether `item` matches the search. */
  matches(item: Item): boolean;
  row(item: Item): Child;
  details(item: Item): Child;
  /** Shows while no item is selected. */
  hint: string;
  /** Shows if the search finds nothing. */
  noMatch: string;
}

/** A list with the details of its selected item beside it. */
export function listWithDetails<Item extends { id: string }>(
  context: ViewContext,
  view: ListView,
  items: readonly Item[],
  parts: ListParts<Item>,
): Child {
  const shown: Item[] = [];
  let hasMore = false;
  for (const item of items) {
    if (context.rowsInUse.includes(item.id)) {
      shown.push(item);
    } else if (shown.length < MAX_ROWS || item.id === context.selected) {
      if (parts.matches(item)) shown.push(item);
    } else {
      // Matches are not counted, since that would redact every item.
      hasMore ||= parts.matches(item);
    }
  }
  if (shown.length === 0) return emptyState(parts.noMatch);

  const selected = shown.find(({ id }) => id === context.selected);
  // The Tab key stops at one row, and the arrow keys reach the others.
  const tabStop = selected ?? shown[0];
  const rows = shown.map((item) => {
    const attributes = {
      ...context.button(`row ${item.id}`, () => context.select(view, item.id)),
      "aria-current": item === selected,
      tabindex: item === tabStop ? 0 : -1,
    };
    return element(
      "li",
      { "data-id": item.id },
      element("button.row", attributes, parts.row(item)),
    );
  });
  const more = context.term
    ? "More match. Type more to narrow the list."
    : `${items.length - shown.length} more. Search to narrow the list.`;
  return [
    element(
      "div.list",
      { "data-id": view },
      element("ul", { "aria-label": LIST_NAMES[view] }, rows),
      hasMore && emptyState(more),
    ),
    element(
      selected ? "section.details" : "section.details.hint",
      { "aria-label": "Details", tabindex: 0, "data-id": `${view} ${selected?.id}` },
      selected ? parts.details(selected) : emptyState(parts.hint),
    ),
  ];
}

/** Notes whether the row in use is in sight, and returns a function that keeps it so after a draw. */
export function keepRowInSight(root: Element): () => void {
  const row = root.querySelector(".row:focus") ?? root.querySelector("[aria-current=true]");
  const list = row?.closest(".list");
  if (!row || !list) return () => {};
  const topInList = (): number =>
    row.getBoundingClientRect().top - list.getBoundingClientRect().top;
  const before = topInList();
  const wasInSight = before > -row.clientHeight && before < list.clientHeight;
  return () => {
    // A row that has not moved may be one that the user is scrolling away from.
    if (!wasInSight || !row.isConnected || topInList() === before) return;
    const top = topInList();
    const lowest = Math.max(0, list.clientHeight - row.getBoundingClientRect().height);
    list.scrollTop += top - clamp(top, 0, lowest);
  };
}
