import type { Entry, Host } from "headgate";
import { ageOf, isolate, isValid } from "headgate/kit";
import { createAlias } from "../../core/internal";
import { drawData } from "./data";
import { element, type Child } from "./dom";
import { rebuild, subjectOf, type Subject } from "./keys";
import { badge, count, duration, empty, facts, HIDDEN, split, target, type Scene } from "./parts";

interface Item {
  id: string;
  entry: Entry;
  subject: Subject;
}

// A key may hold a secret, so rows are named by something else.
const ids = /* @__PURE__ */ new WeakMap<Entry, string>();

/** The id of the row that shows `entry`. */
export function idOf(entry: Entry): string {
  if (!ids.has(entry)) ids.set(entry, createAlias());
  return ids.get(entry)!;
}

/** The entries of the current owner. */
export function listEntries(host: Host): Item[] {
  const owner = host.owner();
  return [...host.store.entries()].flatMap((entry) => {
    const subject = subjectOf(entry.key, owner);
    return subject ? { id: idOf(entry), entry, subject } : [];
  });
}

/** Marks one entry stale, and says whether a reader loads it again. */
function invalidate({ store }: Host, entry: Entry): boolean {
  store.expire(entry);
  return [...(entry.listeners ?? [])]
    .map((listener) => isolate(() => listener(true)))
    .some(Boolean);
}

/** The stored entries, and the details of the chosen one. */
export function drawEntries(scene: Scene, all: Item[]): Child {
  const { host, redact, history } = scene;
  const loading = new Set<string | undefined>();
  for (const { call, outcome } of history.happenings.values()) if (!outcome) loading.add(call?.key);
  const hide = ({ entry, subject }: Item, text: string): string =>
    redact.text(redact.params(text, entry.route, subject.path));
  const labelOf = (item: Item): string => hide(item, `/${item.subject.path}${item.subject.search}`);
  const tagsOf = (item: Item): string[] => item.entry.tags.map((tag) => hide(item, tag));
  const readersOf = (entry: Entry): string => count(entry.listeners?.size ?? 0, "reader");
  const stateOf = (entry: Entry): HTMLElement => {
    if (loading.has(entry.key)) return badge("fetching", "info");
    if (!entry.status) return badge("no data", "plain");
    return isValid(entry) ? badge("stored", "good") : badge("invalidated", "warn");
  };

  function row(item: Item): Child {
    const { entry, subject } = item;
    return [
      stateOf(entry),
      target(subject.method, labelOf(item)),
      element("span.figure", {}, readersOf(entry)),
      element("span.figure", {}, entry.status ? `${duration(ageOf(entry))} old` : "–"),
    ];
  }

  function actions(item: Item): Child {
    const { entry, subject } = item;
    const label = labelOf(item);
    const onInvalidate = scene.button("invalidate", () => {
      const reloads = invalidate(host, entry);
      scene.announce(
        `Invalidated ${label}. ${reloads ? "Its readers load it" : "The next read loads it"} again.`,
      );
    });
    const onRefetch = scene.button("refetch", () => {
      // A reader knows the call's own options, which a key does not hold.
      if (entry.listeners?.size && invalidate(host, entry))
        return scene.announce(`Refetching ${label}.`);
      const request = rebuild(host, entry, subject);
      if (request) void host.run(request);
      scene.announce(
        request
          ? `Refetching ${label}.`
          : `Only a reader can refetch ${label}: its request cannot be rebuilt from its key.`,
      );
    });
    return [
      element("button.action", onInvalidate, "Invalidate"),
      element("button.action", onRefetch, "Refetch"),
    ];
  }

  function details(item: Item): Child {
    const { entry, subject } = item;
    const tags = tagsOf(item).map((shown, index) => {
      const onClick = scene.button(`tag ${index}`, () => {
        void host.store.invalidate([entry.tags[index]!]);
        scene.announce(`Invalidated every entry tagged ${shown}.`);
      });
      const label = `Invalidate the tag ${shown}`;
      return element("button.tag", { ...onClick, title: label, "aria-label": label }, shown);
    });
    const last = [...history.happenings.values()].findLast(({ call }) => call?.key === entry.key);
    const onLast = last && scene.button("last", () => scene.select("timeline", last.id));
    const headers = [...host.store.read(entry, false).headers].map(
      ([name, value]) => [name, redact.isSecret(name) ? HIDDEN : hide(item, value)] as const,
    );
    const age = `${duration(ageOf(entry))}, from ${new Date(entry.updatedAt).toLocaleTimeString()}`;
    return [
      element(
        "header",
        {},
        element("h2", {}, target(subject.method, labelOf(item))),
        actions(item),
      ),
      facts([
        ["State", [stateOf(entry), entry.status > 0 && ` HTTP ${entry.status}`]],
        ["Age", entry.status ? age : "–"],
        ["Readers", String(entry.listeners?.size ?? 0)],
        ["Tags", tags.length ? tags : "none"],
        [
          "Route",
          [redact.text(entry.route), subject.hasMore && ", keyed by headers, body or options too"],
        ],
        ["Last call", onLast ? element("button.link", onLast, `Explain call ${last.id}`) : "–"],
      ]),
      entry.status > 0 && [element("h3", {}, "Data"), drawData(entry.data, redact)],
      headers.length > 0 && [element("h3", {}, "Response headers"), facts(headers)],
    ];
  }

  const items = all.filter((item) =>
    scene.matches(() => [`${item.subject.method} ${labelOf(item)}`, ...tagsOf(item)]),
  );
  if (!items.length) return empty(all.length ? "No entry matches." : "Nothing is stored yet.");
  return split(scene, "entries", items, { row, details, hint: "Choose an entry to see its data." });
}
