import type { Method, ParamValue, RequestError } from "headgate";
import type { RecordFormat } from "headgate/kit";
import { isPlainObject, isPrimitive } from "../../core/internal";
import type { RealIds } from "./temp-ids";

/** A body, and how to encode it again. The last two hold the fields of a `FormData` or `URLSearchParams`. */
export interface StoredBody {
  readonly encoding: (typeof ENCODINGS)[number];
  readonly value: unknown;
  /** The fields of a form that `json` has wrapped. */
  readonly jsonFields?: readonly string[];
}

/** What a write sends. Only coalescing changes it. */
export interface StoredWrite {
  readonly id: string;
  /** The client that made it, or empty if it is the work of several. */
  readonly author: string;
  readonly method: Method;
  readonly route: string;
  /** The path and the sorted query. */
  readonly url: string;
  readonly params?: Record<string, ParamValue> | undefined;
  readonly query?: object | undefined;
  readonly body?: StoredBody | undefined;
  /** Without credentials. */
  readonly headers: Record<string, string | undefined>;
  /** The call's other options, as far as they are plain data. */
  readonly options: Record<string, unknown>;
  /** Its idempotency key. */
  readonly key: string;
  readonly tempId?: string | undefined;
  readonly serial?: string | undefined;
  readonly coalesce: boolean;
  readonly resend: boolean;
}

/** A result, without the headers that may hold credentials. */
export interface StoredResult {
  readonly status: number;
  readonly headers?: [name: string, value: string][] | undefined;
  readonly data?: unknown;
  readonly error?: {
    readonly kind: RequestError["kind"];
    readonly message: string;
    readonly details: Record<string, unknown>;
  };
}

/** What has become of a write. Times are epoch milliseconds, and delays milliseconds. */
export interface WriteState {
  readonly status: (typeof STATUSES)[number];
  /** The temporary ids of other writes that it uses. */
  readonly ids: RealIds;
  /** How many attempts have begun. */
  readonly attempts: number;
  readonly firstSentAt?: number;
  readonly sentAt?: number;
  /** Whether the server may have acted on an attempt that has ended. */
  readonly mayHaveArrived?: boolean;
  /** Replaces the write's own key. */
  readonly key?: string | undefined;
  readonly failure?: StoredResult | undefined;
  readonly backoff?: Backoff | undefined;
}

/** The failures since a write was made or retried by hand. */
export interface Backoff {
  readonly failures: number;
  /** How many of the last ones in a row were the server's or a plugin's. */
  readonly errors: number;
  readonly conflicts: number;
  readonly failedAt: number;
  readonly delay: number;
  /** What the server asked for. */
  readonly serverDelay: number;
}

/** Which numbers a scope's writes have. It may list some that are gone, and never misses one. */
export interface Index {
  /** Differs for each index that is made or rebuilt. */
  readonly id: string;
  /** Counts changes. */
  readonly revision: number;
  /** The number of the next write. */
  readonly next: number;
  /** In order, each with both its ends. */
  readonly ranges: readonly (readonly [first: number, last: number])[];
  /** The write that each of the last revisions changed, oldest first. */
  readonly changed: readonly number[];
  /** The highest number of a write that has changed since it was added. */
  readonly highestChanged: number;
}

/** How a write ended, for other clients. Without a result, it was discarded. */
export interface Outcome {
  readonly result?: StoredResult | undefined;
}

/** The real id for a temporary one, or `null` if there will be none. */
export interface RealId {
  readonly id: ParamValue | null;
}

const METHODS = ["POST", "PUT", "PATCH", "DELETE"];
const STATUSES = ["waiting", "sending", "failed", "uncertain"] as const;
const ENCODINGS = [
  "plain",
  "json",
  "form",
  "urlencoded",
  "form-fields",
  "urlencoded-fields",
] as const;

const isText = (value: unknown): boolean => typeof value === "string";

function isResult({ status, headers, error }: StoredResult): boolean {
  // Throws on a name or a value that HTTP does not allow.
  new Headers(headers);
  return Number.isFinite(status) && (!error || (isText(error.kind) && isText(error.message)));
}

function isBody({ encoding, value }: StoredBody): boolean {
  if (encoding.endsWith("fields")) return (value as unknown[]).every(Array.isArray);
  return ENCODINGS.includes(encoding);
}

/** The state of a write that has no stored one. */
export const UNTRIED: WriteState = { status: "waiting", ids: {}, attempts: 0 };

export const WRITE_FORMAT: RecordFormat<StoredWrite> = {
  kind: "outbox-write",
  version: 1,
  accepts: ({ id, author, method, route, url, key, headers, options, body, resend }) =>
    [id, author, route, url, key].every(isText) &&
    [headers, options].every(isPlainObject) &&
    METHODS.includes(method) &&
    typeof resend === "boolean" &&
    (!body || isBody(body)),
};

export const STATE_FORMAT: RecordFormat<WriteState> = {
  kind: "outbox-state",
  version: 1,
  accepts: ({ status, ids, attempts, failure, backoff }) =>
    STATUSES.includes(status) &&
    isPlainObject(ids) &&
    [attempts, ...Object.values(backoff ?? {})].every(Number.isFinite) &&
    (failure ? isResult(failure) && !!failure.error : status === "waiting" || status === "sending"),
};

export const INDEX_FORMAT: RecordFormat<Index> = {
  kind: "outbox-index",
  version: 1,
  accepts: ({ id, revision, next, ranges, changed, highestChanged }) =>
    isText(id) &&
    [revision, next, highestChanged, ...changed].every(Number.isInteger) &&
    ranges.every(([first, last]) => Number.isInteger(first) && first <= last && last < next),
};

export const OUTCOME_FORMAT: RecordFormat<Outcome> = {
  kind: "outbox-outcome",
  version: 1,
  accepts: ({ result }) => !result || isResult(result),
};

export const REAL_ID_FORMAT: RecordFormat<RealId> = {
  kind: "outbox-id",
  version: 1,
  accepts: ({ id }) => id !== undefined && isPrimitive(id),
};

/** A channel's message that the client `sender` is changing a scope's writes. */
export const CHANGE_FORMAT: RecordFormat<{ sender: string }> = {
  kind: "outbox-change",
  version: 1,
};
