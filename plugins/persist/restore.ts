import type { Host, Request } from "headgate";
import { storedVersionOf, type CoreEntry } from "../../core/internal";
import { queuedEdits } from "../internal/queued-edits";
import { affects, changeLogOf } from "../internal/sharing/change-log";
import { importResponse } from "../internal/sharing/responses";
import type { EntryState } from "./entry-state";
import type { StoredEntry } from "./persisted-store";

/** Loads `record` into memory, unless it is already known. Its lookup began at `lookupTick`. */
export function restore(
  host: Host,
  request: Request,
  state: EntryState,
  record: StoredEntry,
  lookupTick: number,
): void {
  const { store } = host;
  const entry = request.entry as CoreEntry;
  const changesSince = changeLogOf(host)
    .history.filter(({ tick }) => tick > lookupTick)
    .map(({ change }) => change);
  const wasCleared = changesSince.some(({ kind }) => kind !== "invalidate");
  // Only the server can settle a response that overlapped an updater: the clock may have been set back.
  const isInDoubt = entry.origin === "response" && entry.sequence < entry.updaterTick;
  // Nothing says whether another tab's response holds what a queued write has changed.
  // With nothing else to show it will do, until the write is delivered and the server can be asked.
  const edits = queuedEdits.get(host);
  const isUnderQueuedEdit = entry.hasData
    ? edits?.hasQueuedEdit(entry)
    : edits?.hasDeliveredItem(entry);
  if (wasCleared || isInDoubt || isUnderQueuedEdit) return;

  const tags = [...entry.tags, ...record.tags];
  const stale =
    record.stale || changesSince.some((change) => affects(change, { key: entry.key, tags }));
  const isKnown = record.sentAt <= (state.maxSentAt ?? 0);
  state.maxSentAt = Math.max(state.maxSentAt ?? 0, record.sentAt);
  const wasFilledOrCleared = entry.version > 0;
  if (wasFilledOrCleared && isKnown) return;

  store.tag(entry, record.tags);
  const isAccepted = importResponse(store, entry, record, { sentAt: record.sentAt, stale });
  if (!isAccepted) return;
  state.isDirty = false;
  state.sentAt = record.sentAt;
  state.snapshot = {
    sentAt: record.sentAt,
    marks: record.marks,
    version: storedVersionOf(entry),
    tagCount: record.tags.length,
  };
  host.emit("restore", { stale: !host.isFresh(request) }, request);
}
