import type { ClientEvent, Entry, Handler, Host, Next, Request, Result } from "headgate";
import { after, answerIfFresh, isValid, type Awaitable } from "headgate/kit";
import {
  isEdited,
  isPatched,
  keyPatternOf,
  storedVersionOf,
  type CoreEntry,
  type CoreRequest,
  type CoreStore,
} from "../../core/internal";
import { outboxCatchUps, queuedEdits } from "../internal/queued-edits";
import { changeLogOf, type Change } from "../internal/sharing/change-log";
import { scopeHashOf, sharedNameOf } from "../internal/sharing/names";
import { exportResponse, notifyLater } from "../internal/sharing/responses";
import { currentSnapshot, requestTimeOf, type EntryState } from "./entry-state";
import type { InvalidationIds } from "./invalidation-records";
import type { NameResolver } from "./name-resolver";
import type { LookupResult, PersistedStore } from "./persisted-store";
import type { ReadTimeout } from "./read-timeout";
import { restore } from "./restore";

/**
 * Milliseconds by which a tab backdates a response that another tab shared with it. Both tabs save
 * it, and the record of the one that sent the request should win, since only that has the marks.
 */
const SHARED_RESPONSE_BACKDATE = 10;
/** How many of an entry's attempts are remembered while it has calls in progress. */
const MAX_SENDS = 16;
/** For how many of its latest scopes a fork drops the records. */
const MAX_FORK_SCOPES = 100;

/** Saves one client's responses to the persisted store, and restores them from it. */
export interface Persister {
  /** The plugin's `handle` hook. */
  handle: Handler;
  /** Stops listening to the client. */
  stop(): void;
}

/** Whether `entry` holds the data of `result`. Identity is not enough: an updater may mutate it. */
function holdsResponse(entry: CoreEntry, result: Result): boolean {
  return result.data === entry.data && !isEdited(entry);
}

/** Creates the persister of `host`, which starts listening at once. */
export function createPersister(
  host: Host,
  persisted: PersistedStore,
  names: NameResolver,
  withReadTimeout: ReadTimeout,
): Persister {
  const store = host.store as CoreStore;
  const changeLog = changeLogOf(host);
  /** An entry that must not be stored maps to `undefined`. */
  const states = new WeakMap<Entry, EntryState | undefined>();
  /** Counts clears and resets, each of which cancels the pending saves. */
  let clearCount = 0;
  /** The hashes of the scopes that a fork has used since its last clear or reset, oldest first. */
  const forkScopes = new Set<string>();

  function rememberScope(name: string): void {
    if (!host.forked) return;
    const scope = scopeHashOf(name);
    forkScopes.delete(scope);
    forkScopes.add(scope);
    if (forkScopes.size > MAX_FORK_SCOPES) forkScopes.delete(forkScopes.values().next().value!);
  }

  /** A fork drops its earlier scopes' data from memory too, which their records must not bring back. */
  function withForkScopes(change: Change): Change {
    const scopes = [...new Set([...change.scopes, ...forkScopes])];
    forkScopes.clear();
    return { ...change, scopes };
  }

  function track(entry: Entry, name: string | undefined): EntryState | undefined {
    const state = name === undefined ? undefined : { name, activeCalls: 0, isDirty: false };
    states.set(entry, state);
    return state;
  }

  function save(entry: CoreEntry, state: EntryState): void {
    state.isDirty = false;
    if (!entry.hasData || store.get(entry.key) !== entry) return;
    // Server-rendered data has no request time, so it could overwrite a newer record.
    if (entry.origin === "render") return;
    // Remembered, since the edits go when their user leaves, and the write does not.
    if (queuedEdits.get(host)?.mayHoldQueuedItem(entry))
      state.unsavableVersion = storedVersionOf(entry);
    if (state.unsavableVersion === storedVersionOf(entry)) return;

    const snapshot = currentSnapshot(entry, state);
    if (snapshot) snapshot.tagCount = entry.tags.length;
    // An updater's result is as old as the data that it was applied to.
    if (entry.updaterTick !== storedVersionOf(entry)) {
      state.sentAt = snapshot?.sentAt ?? requestTimeOf(entry, state);
    }
    const sentAt = state.sentAt ?? 0;
    state.maxSentAt = Math.max(state.maxSentAt ?? 0, sentAt);

    rememberScope(state.name);
    const clearCountAtSave = clearCount;
    persisted.save(
      state.name,
      {
        ...exportResponse(store, entry, sentAt),
        tags: entry.tags,
        marks: snapshot?.marks ?? {},
        stale: !snapshot || !isValid(entry),
      },
      {
        isCancelled: () => clearCount !== clearCountAtSave,
        isEdit: isEdited(entry) || isPatched(entry),
        onFutureRecord: (time) => void (state.maxSentAt = Math.max(state.maxSentAt!, time)),
      },
    );
  }

  function find(
    request: Request,
    { name }: EntryState,
    tags: readonly string[],
  ): Awaitable<LookupResult> {
    const entry = request.entry as CoreEntry;
    return after(persisted.find(name, [...tags, keyPatternOf(entry)]), (found) =>
      // The record may be another tab's, and hold the item of a write that it has sent.
      after(found.entry && outboxCatchUps.get(host)?.(request, entry), () => found),
    );
  }

  function fetchAndSave(
    request: Request,
    next: Next,
    state: EntryState,
    marks: InvalidationIds,
  ): Awaitable<Result> {
    const entry = request.entry as CoreEntry;
    const startTick = store.tick();
    const hadData = entry.hasData;
    let sentAt = Date.now();
    let wasSent = false;
    const onSend = (): void => {
      sentAt = Date.now();
      wasSent = true;
      state.sends = [...(state.sends ?? []), { tick: store.tick(), time: sentAt }].slice(
        -MAX_SENDS,
      );
    };

    state.activeCalls++;
    return after(next(request.with({ onSend })), (result) => {
      state.activeCalls--;
      const isInMemory = result.ok && result.source === "network" && holdsResponse(entry, result);
      // A request that this call only joined may have been sent before the marks were read.
      const isOwnResponse = wasSent || (!request.attempts && !currentSnapshot(entry, state));
      if (isInMemory && isOwnResponse && entry.sequence > startTick) {
        state.isDirty = true;
        state.snapshot = { sentAt, marks, version: storedVersionOf(entry), tagCount: 0 };
      }
      if (state.isDirty) save(entry, state);
      if (!state.activeCalls) state.sends = undefined;

      // A response that must not be stored, such as a `no-store` one, deletes the previous record.
      const mayHaveRecord = hadData || state.maxSentAt !== undefined;
      if (mayHaveRecord && !entry.hasData && result.ok) persisted.remove(state.name);
      return result;
    });
  }

  function handle(request: Request, next: Next): Awaitable<Result> {
    const { entry } = request as CoreRequest;
    names.trackRun(request);
    if (!entry) return next(request);
    const state = states.get(entry) ?? track(entry, sharedNameOf(host, request));
    if (!state) return next(request);
    rememberScope(state.name);

    const lookupTick = store.tick();
    let marks: InvalidationIds = {};
    let hasStoppedWaiting = false;
    let isRestored = false;

    const lookup = (tags = entry.tags): Awaitable<void> =>
      after(find(request, state, tags), (found) => {
        // Another call has added a tag, whose invalidations may make the record stale.
        const isUnchecked = (tag: string): boolean =>
          !tags.includes(tag) && !found.entry?.tags.includes(tag);
        if (found.entry && entry.tags.some(isUnchecked)) return lookup();
        const versionBefore = entry.version;
        marks = found.marks;
        // Counted as a call, so that the restore's own `store` event does not save it back.
        state.activeCalls++;
        if (found.entry) restore(host, request, state, found.entry, lookupTick);
        state.activeCalls--;
        isRestored = entry.version !== versionBefore;
        if (isRestored && hasStoppedWaiting) store.notify(entry);
      });
    const onTimeout = (): void => host.emit("storage-fault", { operation: "read", reason: "slow" });

    return after(
      withReadTimeout(() => lookup(), onTimeout),
      () => {
        hasStoppedWaiting = true;
        const hit = answerIfFresh(host, request);
        if (isRestored && hit) notifyLater(store, entry);
        else if (isRestored) store.notify(entry);
        return hit ?? fetchAndSave(request, next, state, marks);
      },
    );
  }

  /** Tracks an entry that `setData` has filled before any read of it came through the plugin. */
  function trackAfterSetData(entry: Entry): EntryState | undefined {
    const resolved = names.nameAfterSetData(entry);
    if (resolved?.isSafeToStore) return track(entry, resolved.name);
    // The data's owner is not known yet, so it is not saved. The older record must not replace it.
    if (resolved?.name) persisted.remove(resolved.name);
    return undefined;
  }

  /** Saves what changes outside `handle`: `setData`, shared responses and new tags. */
  function onEvent(event: ClientEvent): void {
    if (event.type !== "store" && event.type !== "share" && event.type !== "settle") return;
    const entry = event.key === undefined ? undefined : store.get(event.key);
    if (!entry) return;
    const isNew = event.type === "store" && entry.origin !== "render" && !states.has(entry);
    const state = isNew ? trackAfterSetData(entry) : states.get(entry);
    if (!state) return;

    if (event.type === "store") {
      state.isDirty = true;
    } else if (event.type === "share" && !currentSnapshot(entry, state)) {
      state.snapshot = {
        sentAt: event.sentAt - SHARED_RESPONSE_BACKDATE,
        marks: {},
        version: storedVersionOf(entry),
        tagCount: entry.tags.length,
      };
    }
    const snapshot = currentSnapshot(entry, state);
    const hasNewTags = snapshot !== undefined && snapshot.tagCount < entry.tags.length;
    if (hasNewTags || (state.isDirty && state.activeCalls === 0)) save(entry, state);
  }

  const stopListening = host.on(onEvent);
  const stopSavingChanges = changeLog.subscribe((change, source) => {
    const isDrop = change.kind !== "invalidate";
    if (isDrop) clearCount++;
    persisted.saveChange(isDrop ? withForkScopes(change) : change, source === "remote");
  });

  return {
    handle,
    stop() {
      stopListening();
      stopSavingChanges();
    },
  };
}
