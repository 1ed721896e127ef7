import type { Entry, Host, Result } from "headgate";
import { ageOf, isValid } from "headgate/kit";
import { createAlias } from "../../core/internal";
import { badge, definitionList, emptyState, requestLine, type ViewContext } from "./components";
import { drawData } from "./data";
import { element, type Child } from "./dom";
import { formatDuration, HIDDEN, pluralize, reasonOf } from "./format";
import { parseKey, verbOf, type ParsedKey } from "./keys";
import { listWithDetails } from "./list";
import { invalidate, refetch } from "./refetch";

interface EntryRow {
  /** Not the key, which may hold a secret. */
  id: string;
  entry: Entry;
  owner: string;
  parsedKey: ParsedKey;
  /** What a search looks through, and the tags that it was made from. */
  search?: { tags: readonly string[]; unredacted: string; redacted?: string[] };
}

/** The rows of the current owner's entries. Each is made once, since there may be thousands. */
export interface EntryRows {
  list(): EntryRow[];
  /** The row of `entry`, unless it belongs to another owner. */
  of(entry: Entry): EntryRow | undefined;
}

/** Makes the rows for the store of `host`. */
export function createEntryRows(host: Host): EntryRows {
  const rows = new WeakMap<Entry, EntryRow>();

  function rowOf(entry: Entry, owner: string): EntryRow | undefined {
    const known = rows.get(entry);
    if (known) return known.owner === owner ? known : undefined;
    const parsedKey = parseKey(entry.key, owner);
    const row = parsedKey && { id: createAlias(), entry, owner, parsedKey };
    if (row) rows.set(entry, row);
    return row;
  }

  return {
    of: (entry) => rowOf(entry, host.owner()),
    list() {
      const owner = host.owner();
      return Array.from(host.store.entries(), (entry) => rowOf(entry, owner)).filter(
        (row) => !!row,
      );
    },
  };
}

/** The stored entries, and the details of the selected one. */
export function drawEntries(context: ViewContext, all: EntryRow[]): Child {
  const { host, redact, history, status, term } = context;
  const unmaskedParts = term.split(HIDDEN.charAt(0));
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
  const dataBadge = (entry: Entry): HTMLElement => {
    if (!entry.hasData) return badge("no data", "plain");
    return isValid(entry) ? badge("stored", "good") : badge("invalidated", "warn");
  };
  const stateBadge = (entry: Entry): HTMLElement =>
    loadingKeys.has(entry.key) ? badge("fetching", "info") : dataBadge(entry);
  const hasFailed = (entry: Entry): boolean =>
    !loadingKeys.has(entry.key) && !!history.failureOf(entry);

  function matches(item: EntryRow): boolean {
    if (!term) return true;
    const { tags } = item.entry;
    const { method, path, search } = item.parsedKey;
    if (item.search?.tags !== tags) {
      const unredacted = [`${method} /${path}${search}`, ...tags].join("\n").toLowerCase();
      item.search = { tags, unredacted };
    }
    // Redacting is slow, and adds nothing but the mask, so most entries are ruled out without it.
    const { unredacted } = item.search;
    if (!unmaskedParts.every((part) => unredacted.includes(part))) return false;
    item.search.redacted ??= [`${method} ${labelOf(item)}`, ...tagsOf(item)];
    return item.search.redacted.some((text) => text.toLowerCase().includes(term));
  }

  function row(item: EntryRow): Child {
    const { entry, parsedKey } = item;
    return [
      hasFailed(entry) ? badge("failed", "bad") : stateBadge(entry),
      requestLine(verbOf(parsedKey.method, parsedKey), labelOf(item)),
      element("span.figure", {}, readersOf(entry)),
      element("span.figure", {}, entry.hasData ? `${formatDuration(ageOf(entry))} old` : "–"),
    ];
  }

  function describeRefetch(item: EntryRow, result: Result | undefined): string {
    const label = labelOf(item);
    if (!result || result.error?.kind === "aborted")
      return `The refetch of ${label} was cancelled.`;
    if (!result.ok) return `Could not refetch ${label}: ${redactIn(item, reasonOf(result.error))}.`;
    if (result.source === "cache")
      return `A plugin answered the refetch of ${label} with stored data.`;
    return `Refetched ${label}.`;
  }

  function onInvalidate(item: EntryRow): void {
    const done = `Invalidated ${labelOf(item)}.`;
    const reload = invalidate(host, item.entry);
    if (!reload) return status.show(`${done} The next read loads it again.`);
    const outcome = reload.then((result) => `${done} ${describeRefetch(item, result)}`);
    status.showUntil(`${done} Its readers load it again.`, outcome);
  }

  function onRefetch(item: EntryRow): void {
    const label = labelOf(item);
    const reload = refetch(host, item.entry, item.parsedKey);
    if (reload) {
      const outcome = reload.then((result) => describeRefetch(item, result));
      status.showUntil(`Refetching ${label}.`, outcome);
    } else {
      status.show(
        `Only a reader can refetch ${label}: its request cannot be rebuilt from its key.`,
      );
    }
  }

  function lastError(item: EntryRow): Child {
    const failure = history.failureOf(item.entry);
    if (!failure) return undefined;
    const time = new Date(failure.time).toLocaleTimeString();
    const reason = redactIn(item, reasonOf(failure));
    return element("p.summary.error", {}, `Failed at ${time} (${failure.errorKind}): ${reason}.`);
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
        status.show(`Invalidated every entry tagged ${shown}.`);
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
      lastError(item),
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

  if (all.length === 0) return emptyState("Nothing is stored yet.");
  return listWithDetails(context, "entries", all, {
    matches,
    row,
    details,
    hint: "Choose an entry to see its data.",
    noMatch: "No entry matches.",
  });
}
