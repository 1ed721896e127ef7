import type { Entry, Store } from "headgate";
import { startTimer } from "headgate/kit";
import { isSecretResponseHeader, type CopyOrder, type CoreStore } from "../../../core/internal";

/** A response as it is stored or sent to another tab. */
export interface SerializedResponse {
  status: number;
  headers: [name: string, value: string][];
  data: unknown;
  /** When its request was sent, in epoch milliseconds. */
  sentAt: number;
  /** When it arrived, in epoch milliseconds. */
  updatedAt: number;
}

/** Whether `value` is an array of strings. */
export function isStringArray(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === "string");
}

/** Validates a decoded response. It may throw, which `decodeRecord` reports as a corrupt record. */
export function isSerializedResponse(response: SerializedResponse): boolean {
  const { status, headers, sentAt, updatedAt } = response;
  if (![status, sentAt, updatedAt].every(Number.isFinite)) return false;
  if (!headers.every(isStringArray)) return false;
  // Throws on a name or value that HTTP does not allow.
  new Headers(headers);
  return true;
}

/** The response in `entry`, without the headers that may hold credentials. */
export function exportResponse(store: Store, entry: Entry, sentAt: number): SerializedResponse {
  const { status, headers, data } = store.read(entry, false);
  const safeHeaders = [...headers].filter(([name]) => !isSecretResponseHeader(name));
  return { status, headers: safeHeaders, data, sentAt, updatedAt: entry.updatedAt };
}

/** Writes a response from storage or another tab to the store. Returns whether it was accepted. */
export function importResponse(
  store: Store,
  entry: Entry,
  { data, status, headers, updatedAt }: SerializedResponse,
  order: CopyOrder,
): boolean {
  return (store as CoreStore).write(
    entry,
    { data, status, updatedAt, headers: new Headers(headers) },
    order,
  );
}

/**
 * Notifies the observers of `entry` after the current call has settled, so that the call's own
 * observer sees `data` and `fetching` change together.
 */
export function notifyLater(store: Store, entry: Entry): void {
  if (entry.listeners?.size) startTimer(() => store.notify(entry), 0, true);
}
