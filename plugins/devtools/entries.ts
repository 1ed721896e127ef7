import type { Entry, Host } from "headgate";
import { ageOf, isolate, isValid } from "headgate/kit";
import { createAlias } from "../../core/internal";
import {
  badge,
  definitionList,
  emptyState,
  listWithDetails,
  requestLine,
  type ViewContext,
} from "./components";
import { drawData } from "./data";
import { element, type Child } from "./dom";
import { formatDuration, HIDDEN, pluralize } from "./format";
import { parseKey, rebuildRequest, verbOf, type ParsedKey } from "./keys";

interface EntryRow {
  id: string;
  entry: Entry;
  parsedKey: ParsedKey;
}

// A key may hold a secret, so it is not used as the id of a row.
const rowIds = /* @__PURE__ */ new WeakMap<Entry, string>();

/** The id of the row that shows `entry`. */
export function rowIdOf(entry: Entry): string {
  if (!rowIds.has(entry)) rowIds.set(entry, createAlias());
  return rowIds.get(entry)!;
}

/** The entries of the current owner. */
export function listEntries(host: Host): EntryRow[] {
  const owner = host.owner();
  return [...host.store.entries()].flatMap((entry) => {
    const parsedKey = parseKey(entry.key, owner);
    return parsedKey ? { id: rowIdOf(entry), entry, parsedKey } : [];
  });
}

/** Marks one entry stale, and returns whether a reader loads it again. */
function invalidate({ store }: Host, entry: Entry): boolean {
  store.expire(entry);
  const reloads = [...(entry.listeners ?? [])].map((listener) => isolate(() => listener(true)));
  return reloads.some(Boolean);
}

/** Loads one entry again, and returns whether that was possible. */
function refetch(host: Host, { entry, parsedKey }: EntryRow): boolean {
  // A reader is preferred: it knows the call's own options, which a key does not hold.
  if (entry.listeners?.size) {
    const isReloading = invalidate(host, entry);
    if (isReloading) return true;
  }
  const request = rebuildRequest(host, entry, parsedKey);
  if (!request) return false;
  void host.run(request);
  return true;
}

/** The stored entries, and the details of the selected one. */
export function drawEntries(context: ViewContext, all: EntryRow[]): Child {
  const { host, redact, history } = context;
  const loadingKeys = new Set<string | undefined>();
  for (const { call, outcome } of history.items.values()) {
    if (!outcome) loadingKeys.add(call?.key);
  }

  const redactIn = ({ entry, parsedKey }: EntryRow, text: string): string =>
    redact.text(redact.params(text, entry.route, parsedKey.path));
  const labelOf = (item: EntryRow): string =>
    redactIn(item, `/${item.parsedKey.path}${item.parsedKey.search}`);
  const tagsOf = (item: EntryRow): string[] => item.entry.tags.map((tag) => redactIn(item, tag));
  const readersOf = (entry: Entry): string => pluralize(entry.listeners?.size ?? 0, "reader");
  const stateBadge = (entry: Entry): HTMLElement => {
    if (loadingKeys.has(entry.key)) return badge("fetching", "info");
    if (!entry.hasData) return badge("no data", "plain");
    return isValid(entry) ? badge("stored", "good") : badge("invalidated", "warn");
  };

  function row(item: EntryRow): Child {
    const { entry, parsedKey } = item;
    return [
      stateBadge(entry),
      requestLine(verbOf(parsedKey.method, parsedKey), labelOf(item)),
      element("span.figure", {}, readersOf(entry)),
      element("span.figure", {}, entry.hasData ? `${formatDuration(ageOf(entry))} old` : "–"),
    ];
  }

  function onInvalidate(item: EntryRow): void {
    const label = labelOf(item);
    const isReloading = invalidate(host, item.entry);
    const reloader = isReloading ? "Its readers load it" : "The next read loads it";
    context.announce(`Invalidated ${label}. ${reloader} again.`);
  }

  function onRefetch(item: EntryRow): void {
    const label = labelOf(item);
    const isRefetching = refetch(host, item);
    context.announce(
      isRefetching
        ? `Refetching ${label}.`
        : `Only a reader can refetch ${label}: its request cannot be rebuilt from its key.`,
    );
  }

  function actionButtons(item: EntryRow): Child {
    const invalidateButton = context.button("invalidate", () => onInvalidate(item));
    const refetchButton = context.button("refetch", () => onRefetch(item));
    return [
      element("button.action", invalidateButton, "Invalidate"),
      element("button.action", refetchButton, "Refetch"),
    ];
  }

  function tagButtons(item: EntryRow): Child[] {
    return tagsOf(item).map((shown, index) => {
      const button = context.button(`tag ${index}`, () => {
        void host.store.invalidate([item.entry.tags[index]!]);
        context.announce(`Invalidated every entry tagged ${shown}.`);
      });
      const label = `Invalidate the tag ${shown}`;
      return element("button.tag", { ...button, title: label, "aria-label": label }, shown);
    });
  }

  function lastCallLink(entry: Entry): Child {
    const lastCall = [...history.items.values()].findLast(({ call }) => call?.key === entry.key);
    if (!lastCall) return "–";
    const button = context.button("last", () => context.select("timeline", lastCall.id));
    return element("button.link", button, `Explain call ${lastCall.id}`);
  }

  function details(item: EntryRow): Child {
    const { entry, parsedKey } = item;
    const title = element(
      "h2",
      {},
      requestLine(verbOf(parsedKey.method, parsedKey), labelOf(item)),
    );
    const tags = tagButtons(item);
    const headers = [...host.store.read(entry, false).headers].map(([name, value]) => ({
      name,
      value: redact.isSecret(name) ? HIDDEN : redactIn(item, value),
    }));
    const updatedAt = new Date(entry.updatedAt).toLocaleTimeString();
    const age = `${formatDuration(ageOf(entry))}, from ${updatedAt}`;
    const origin = parsedKey.isFunction ? "from a function" : `HTTP ${entry.status}`;
    const keyNote = parsedKey.hasExtras ? ", keyed by headers, body or options too" : "";
    return [
      element("header", {}, title, actionButtons(item)),
      definitionList([
        { name: "State", value: [stateBadge(entry), entry.hasData && ` ${origin}`] },
        { name: "Age", value: entry.hasData ? age : "–" },
        { name: "Readers", value: String(entry.listeners?.size ?? 0) },
        { name: "Tags", value: tags.length > 0 ? tags : "none" },
        { name: "Route", value: [redact.text(entry.route), keyNote] },
        { name: "Last call", value: lastCallLink(entry) },
      ]),
      entry.hasData && [element("h3", {}, "Data"), drawData(entry.data, redact)],
      headers.length > 0 && [element("h3", {}, "Response headers"), definitionList(headers)],
    ];
  }

  const items = all.filter((item) =>
    context.matchesSearch(() => [`${item.parsedKey.method} ${labelOf(item)}`, ...tagsOf(item)]),
  );
  if (all.length === 0) return emptyState("Nothing is stored yet.");
  if (items.length === 0) return emptyState("No entry matches.");
  return listWithDetails(context, "entries", items, {
    row,
    details,
    hint: "Choose an entry to see its data.",
  });
}
