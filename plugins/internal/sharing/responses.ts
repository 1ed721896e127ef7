import type { Entry, ResponseOrigin, Store } from "headgate";
import { startTimer } from "headgate/kit";
import { isSecretResponseHeader } from "../../../core/internal";

/** A response as it is stored or sent to another tab. */
export interface PortableResponse {
  status: number;
  headers: [name: string, value: string][];
  data: unknown;
  /** When its request was sent, in epoch milliseconds. */
  sentAt: number;
  /** When it arrived, in epoch milliseconds. */
  updatedAt: number;
}

/** Whether `value` is a list of strings. */
export function isTextList(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === "string");
}

/** Checks a decoded response. It throws on headers that HTTP cannot carry. */
export function isPortable({ status, headers, sentAt, updatedAt }: PortableResponse): boolean {
  return (
    [status, sentAt, updatedAt].every(Number.isFinite) &&
    headers.every(isTextList) &&
    !!new Headers(headers)
  );
}

/** The response in `entry`, without the headers that may hold credentials. */
export function exportResponse(store: Store, entry: Entry, sentAt: number): PortableResponse {
  const { status, headers, data } = store.read(entry, false);
  const kept = [...headers].filter(([name]) => !isSecretResponseHeader(name));
  return { status, headers: kept, data, sentAt, updatedAt: entry.updatedAt };
}

/** Stores a response from elsewhere, as `store.write` does. */
export function importResponse(
  store: Store,
  entry: Entry,
  { data, status, headers, updatedAt }: PortableResponse,
  origin: ResponseOrigin,
): boolean {
  return store.write(entry, { data, status, updatedAt, headers: new Headers(headers) }, origin);
}

/** Tells observers after the call has settled, so that its own sees data and `fetching` change together. */
export function notifyLater(store: Store, entry: Entry): void {
  if (entry.listeners?.size) startTimer(() => store.notify(entry), 0, true);
}
