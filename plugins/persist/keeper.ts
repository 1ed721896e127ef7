import type { Entry, Handler, Host, Next, Request, Result } from "headgate";
import { after, answerIfFresh, isValid, type Awaitable } from "headgate/kit";
import { isEdited } from "../../core/internal";
import { changesOf, reaches } from "../internal/sharing/changes";
import { sharedNameOf } from "../internal/sharing/names";
import { exportResponse, importResponse, notifyLater } from "../internal/sharing/responses";
import type { Origin } from "./marks";
import type { Naming } from "./naming";
import type { createPatience } from "./patience";
import type { Shelf, StoredEntry } from "./shelf";

/** Milliseconds by which a follower backdates its record, so that the leader's, with its marks, wins. */
const BACKDATING = 10;

/** How an entry in memory stands to its stored copy. */
interface Copy {
  readonly name: string;
  /** Calls on their way through the plugin. The last response's origin is known when one ends. */
  calls: number;
  /** The entry has data that the storage has not been given. */
  isBehind: boolean;
  /** Where the response with this `version` came from, and how many tags were stored with it. */
  origin?: Origin & { version: number; tagCount: number };
  /** The latest `sentAt` saved or found. A clock that was set back makes an old record look new. */
  latest?: number;
  /** The `sentAt` of the data last saved or restored. */
  sentAt?: number;
}

/** An updater may change the data in place, so its identity alone does not tell. */
const holdsResponse = (entry: Entry, { data }: Result): boolean =>
  data === entry.data && !isEdited(entry);

/** Keeps one client's store and its shelf in step. */
export interface Keeper {
  handle: Handler;
  stop(): void;
}

/** Starts following `host`. */
export function createKeeper(
  host: Host,
  shelf: Shelf,
  naming: Naming,
  patiently: ReturnType<typeof createPatience>,
): Keeper {
  const { store } = host;
  const changes = changesOf(host);
  /** An entry that is never stored has `undefined`. */
  const copies = new WeakMap<Entry, Copy | undefined>();
  let drops = 0;

  function follow(entry: Entry, name: string | undefined): Copy | undefined {
    const copy = name === undefined ? undefined : { name, calls: 0, isBehind: false };
    copies.set(entry, copy);
    return copy;
  }

  function save(entry: Entry, copy: Copy): void {
    copy.isBehind = false;
    // Nothing says when a server render's request was sent, so it could pass for the latest.
    if (!entry.status || entry.origin === "render" || store.get(entry.key) !== entry) return;
    const origin = copy.origin?.version === entry.version ? copy.origin : undefined;
    if (origin) origin.tagCount = entry.tags.length;
    const dropsBefore = drops;
    // An updater's result is as old as the data beneath it.
    if (!isEdited(entry)) copy.sentAt = origin?.sentAt ?? entry.updatedAt;
    const { sentAt = 0 } = copy;
    copy.latest = Math.max(copy.latest ?? 0, sentAt);
    shelf.save(
      copy.name,
      {
        ...exportResponse(store, entry, sentAt),
        tags: entry.tags,
        marks: origin?.marks ?? {},
        stale: !origin || !isValid(entry),
      },
      { isWanted: () => drops === dropsBefore, isEdit: isEdited(entry) },
    );
  }

  /** Puts a record that was asked for at the tick `askedAt` into memory, if it is news. */
  function restore(request: Request, copy: Copy, record: StoredEntry, askedAt: number): void {
    const entry = request.entry!;
    const since = changes.history.filter(({ tick }) => tick > askedAt).map(({ change }) => change);
    if (since.some(({ kind }) => kind !== "invalidate")) return;
    const tags = [...entry.tags, ...record.tags];
    const stale = record.stale || since.some((change) => reaches(change, tags));
    const isKnown = record.sentAt <= (copy.latest ?? 0);
    copy.latest = Math.max(copy.latest ?? 0, record.sentAt);
    if (entry.version && isKnown) return;
    store.tag(entry, record.tags);
    if (!importResponse(store, entry, record, { sentAt: record.sentAt, stale })) return;
    copy.isBehind = false;
    copy.sentAt = record.sentAt;
    copy.origin = {
      sentAt: record.sentAt,
      marks: record.marks,
      version: entry.version,
      tagCount: record.tags.length,
    };
    host.emit("restore", { stale: !host.isFresh(request) }, request);
  }

  function fetchAndSave(
    request: Request,
    next: Next,
    copy: Copy,
    marks: Origin["marks"],
  ): Awaitable<Result> {
    const entry = request.entry!;
    const startedAt = store.tick();
    const hadData = !!entry.status;
    let sentAt = Date.now();
    let isSent = false;
    const onSend = (): void => {
      sentAt = Date.now();
      isSent = true;
    };
    copy.calls++;
    return after(next(request.with({ onSend })), (result) => {
      copy.calls--;
      const isStored = result.ok && result.source === "network" && holdsResponse(entry, result);
      // A request that this call only joined may be older than the marks.
      const isOwn = isSent || (!request.attempts && copy.origin?.version !== entry.version);
      if (isStored && isOwn && entry.sequence > startedAt) {
        copy.isBehind = true;
        copy.origin = { sentAt, marks, version: entry.version, tagCount: 0 };
      }
      if (copy.isBehind) save(entry, copy);
      // A response that may not be kept, as under `no-store`, ends the one that it replaces.
      const hasRecord = hadData || copy.latest !== undefined;
      if (hasRecord && !entry.status && result.ok) shelf.remove(copy.name);
      return result;
    });
  }

  function handle(request: Request, next: Next): Awaitable<Result> {
    const { entry } = request;
    naming.noteRun(request);
    const copy = entry && (copies.get(entry) ?? follow(entry, sharedNameOf(host, request)));
    if (!copy) return next(request);
    const askedAt = store.tick();
    let marks: Origin["marks"] = {};
    let hasMovedOn = false;
    let isRestored = false;
    const lookUp = (): Awaitable<void> =>
      after(shelf.find(copy.name, entry.tags), (found) => {
        const { version } = entry;
        marks = found.marks;
        copy.calls++;
        if (found.entry) restore(request, copy, found.entry, askedAt);
        copy.calls--;
        isRestored = entry.version !== version;
        if (isRestored && hasMovedOn) store.notify(entry);
      });
    const onSlow = (): void => host.emit("storage-fault", { operation: "read", reason: "slow" });

    return after(patiently(lookUp, onSlow), () => {
      hasMovedOn = true;
      const hit = answerIfFresh(host, request);
      if (isRestored && hit) notifyLater(store, entry);
      else if (isRestored) store.notify(entry);
      return hit ?? fetchAndSave(request, next, copy, marks);
    });
  }

  /** Follows an entry that `setData` has filled before any read came through the plugin. */
  function adopt(entry: Entry): Copy | undefined {
    const { name, isCertain } = naming.nameOfSet(entry) ?? {};
    if (isCertain) return follow(entry, name);
    // Whose data this is cannot be told yet. The older record must not come back in its place.
    if (name) shelf.remove(name);
  }

  const stopListening = host.on((event) => {
    const { type } = event;
    if (type !== "store" && type !== "share" && type !== "settle") return;
    const entry = event.key === undefined ? undefined : store.get(event.key);
    const isNew =
      entry && event.type === "store" && entry.origin !== "render" && !copies.has(entry);
    const copy = entry && (isNew ? adopt(entry) : copies.get(entry));
    if (!copy) return;
    const { version, tags } = entry;
    if (event.type === "store") copy.isBehind = true;
    else if (event.type === "share" && copy.origin?.version !== version) {
      copy.origin = {
        sentAt: event.sentAt - BACKDATING,
        marks: {},
        version,
        tagCount: tags.length,
      };
    }
    const hasNewTags = copy.origin?.version === version && copy.origin.tagCount < tags.length;
    if (hasNewTags || (copy.isBehind && !copy.calls)) save(entry, copy);
  });

  const stopRecording = changes.subscribe((change, source) => {
    if (change.kind !== "invalidate") drops++;
    shelf.record(change, source === "remote");
  });

  return {
    handle,
    stop() {
      stopListening();
      stopRecording();
    },
  };
}
