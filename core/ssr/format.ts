import type { RecordFormat } from "../storage/records/codec";
import { isSignature } from "../identity/owner-names";
import { isPrimitive } from "../platform/objects";

/** One stored response, on its way to the browser. */
export interface DehydratedEntry {
  /** The key without its owner. */
  signature: string;
  route: string;
  tags: readonly string[];
  status: number;
  headers: [name: string, value: string][];
  data: unknown;
  /** When the response arrived, in epoch milliseconds on the server's clock. */
  updatedAt: number;
  /** Its age in milliseconds when it was written out, for a browser whose clock is behind. */
  age: number;
  /** It had been invalidated. */
  stale: boolean;
}

/** What a server render hands to the browser. */
export interface DehydratedState {
  /** The scope that it was rendered for. */
  scope: string | null;
  /** In epoch milliseconds on the server's clock. All parts of one stream have the same. */
  renderedAt: number;
  entries: DehydratedEntry[];
}

const isText = (value: unknown): boolean => typeof value === "string";

function isEntry(entry: DehydratedEntry): boolean {
  return (
    isSignature(entry.signature) &&
    [entry.signature, entry.route].every(isText) &&
    entry.tags.every(isText) &&
    [entry.updatedAt, entry.age, entry.status].every(Number.isFinite) &&
    !!new Headers(entry.headers)
  );
}

/** The format of dehydrated state. */
export const STATE_FORMAT: RecordFormat<DehydratedState> = {
  kind: "state",
  version: 1,
  accepts: ({ scope, renderedAt, entries }) =>
    isPrimitive(scope) && Number.isFinite(renderedAt) && entries.every(isEntry),
};

/** The name of the global list to which a stream's scripts add their state. */
export const queueName = (name = ""): string => `headgate:${name}`;
