import type { RecordFormat } from "headgate/kit";
import { patternsFor } from "../internal/sharing/change-log";
import { hashOf, MAX_CLOCK_SKEW, scopeHashOf } from "../internal/sharing/names";

// An invalidation record, stored as a "mark", holds the id of the latest change to a tag pattern or
// a scope. Each change overwrites its marks, and each stored response keeps the ids that its marks had
// before its request was sent. If an id differs later, the response is out of date.
//
// Nothing is read, modified and written back, so writers need no lock, and comparing ids does not
// depend on their clocks agreeing.

/** The latest change to a tag pattern or a scope. */
export interface InvalidationRecord {
  /** The change's id, or `""` if there has been none. */
  id: string;
  /** In epoch milliseconds. */
  time: number;
}

/** The format of a stored mark. */
export const markFormat: RecordFormat<InvalidationRecord> = {
  kind: "persist-mark",
  version: 1,
  accepts: ({ id, time }) => typeof id === "string" && Number.isFinite(time),
};

/** Marks by name. One that could not be read is `undefined`. */
export type InvalidationsByName = Record<string, InvalidationRecord | undefined>;

/** The ids of marks, by name. */
export type InvalidationIds = Record<string, string>;

/** When a request was sent, and what its marks were just before. */
export interface InvalidationSnapshot {
  /** In epoch milliseconds. */
  sentAt: number;
  marks: InvalidationIds;
}

/** The name of the mark that a clear or a reset of all scopes overwrites. */
export const DROP_ALL_MARK = "drop:all";

/** The name of the mark that a clear or a reset of one scope overwrites. */
export function dropMarkOfScope(scopeHash: string): string {
  return `drop:${scopeHash}`;
}

/** The names of the marks whose change deletes the response with this shared name. */
export function dropMarksOf(sharedName: string): string[] {
  return [DROP_ALL_MARK, dropMarkOfScope(scopeHashOf(sharedName))];
}

/**
 * The name of the mark that invalidating `pattern` overwrites. Patterns are hashed into 65,536 marks
 * to bound their number. A collision only costs an extra request.
 */
export function markOfPattern(pattern: string): string {
  return `tag:${hashOf(pattern).slice(0, 4)}`;
}

/** The names of the marks whose change makes a response with `tags` stale. */
export function tagMarksOf(tags: readonly string[]): string[] {
  return [...new Set(patternsFor(tags).map(markOfPattern))];
}

/** Whether the mark `name` may have changed since `snapshot`. An unreadable mark counts as changed. */
export function mayHaveChanged(
  name: string,
  marks: InvalidationsByName,
  snapshot: InvalidationSnapshot,
): boolean {
  const mark = marks[name];
  if (!mark) return true;
  const previousId = snapshot.marks[name];
  if (previousId !== undefined) return mark.id !== previousId;
  if (mark.id === "") return false;
  // The mark was not read before the request was sent, so only the clocks can tell.
  return mark.time + MAX_CLOCK_SKEW >= snapshot.sentAt;
}

/** The ids of the marks that could be read. */
export function idsOf(marks: InvalidationsByName): InvalidationIds {
  const ids: InvalidationIds = {};
  for (const [name, mark] of Object.entries(marks)) {
    if (mark) ids[name] = mark.id;
  }
  return ids;
}
