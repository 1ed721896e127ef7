import {
  form,
  json,
  urlencoded,
  type OutboxInput,
  type Request,
  type RequestOptions,
} from "headgate";
import { encodeRecord, keyOf } from "headgate/kit";
import {
  isCredentialHeader,
  isJsonBody,
  isPlainObject,
  isSecretName,
  isStream,
  mergeHeaders,
  ownUrlOf,
  toRecord,
  typeOf,
} from "../../core/internal";
import { coalesceBodies } from "../internal/coalescing";
import { copyBytes, toPlainData } from "../internal/plain-data";
import { randomId } from "../internal/random-id";
import { WRITE_FORMAT, type StoredBody, type StoredWrite } from "./formats";
import type { Settings } from "./settings";
import { tempId, withRealIds, type RealIds } from "./temp-ids";

/** The options that have fields of their own, or that concern the call and not what it sends. */
const CALL_OPTIONS = [
  "params",
  "query",
  "body",
  "headers",
  "tempId",
  "coalesce",
  "serial",
  "signal",
  "deadline",
  "context",
  "schema",
  "retries",
  "dedupe",
  "awaitRefetch",
  "concurrency",
];

/** A random UUID, which some servers insist on. `crypto.randomUUID` needs a secure page. */
export function createIdempotencyKey(): string {
  const digits = randomId() + randomId();
  return digits.replace(/^(.{8})(.{4})(.{3})(.{3})(.{12}).*/, "$1-$2-4$3-8$4-$5");
}

function isStorable(value: unknown): boolean {
  try {
    return typeof encodeRecord(WRITE_FORMAT, value as StoredWrite) === "string";
  } catch {
    return false;
  }
}

/** The value of `form` or `urlencoded`, with the fields that `json` has wrapped unwrapped. */
function toStoredForm(encoding: StoredBody["encoding"], value: object): StoredBody {
  const fields = Object.entries(toRecord(value));
  const jsonFields = fields.filter(([, field]) => isJsonBody(field)).map(([name]) => name);
  const unwrapped = fields.map(([name, field]) => [name, isJsonBody(field) ? field.value : field]);
  return { encoding, jsonFields, value: toPlainData(Object.fromEntries(unwrapped), "form") };
}

function toStoredBody({ body: sent, options: { body: given } }: Request): StoredBody | undefined {
  if (sent === undefined) return;
  if (isStream(sent)) {
    throw new TypeError("a stream cannot be stored in the outbox. Pass a Blob, a File or bytes.");
  }
  if (isJsonBody(given)) return { encoding: "json", value: toPlainData(given.value) };
  const type = typeOf(sent);
  if (type === "FormData" || type === "URLSearchParams") {
    const encoding = type === "FormData" ? "form" : "urlencoded";
    if (typeof given === "function" && "value" in given) {
      return toStoredForm(encoding, given.value as object);
    }
    return { encoding: `${encoding}-fields`, value: [...(sent as FormData)] };
  }
  if (ArrayBuffer.isView(sent)) return { encoding: "plain", value: copyBytes(sent) };
  if (typeof sent !== "string") return { encoding: "plain", value: toPlainData(sent) };
  const source: unknown = typeof given === "function" ? given() : given;
  const value = toPlainData(source);
  // What `toJSON` gave must still go as JSON, even if it is text.
  return { encoding: typeof value === "string" && value !== source ? "json" : "plain", value };
}

/**
 * What to store of `request`, which later changes to its input do not reach.
 * @throws TypeError if it cannot be stored.
 */
export function toStoredWrite(request: Request, author: string, settings: Settings): StoredWrite {
  if (request.source === "function") {
    throw new TypeError("a function cannot be stored in the outbox. Give api.write another key.");
  }
  const { method, route, options } = request;
  const { params, query, coalesce } = options;
  const listed = settings.routeOf(request)!;
  const { [settings.idempotencyHeader ?? ""]: ownKey, ...headers } = mergeHeaders(
    {},
    options.headers,
  );
  const isKept = ([name, value]: [string, unknown]): boolean =>
    value !== undefined &&
    !CALL_OPTIONS.includes(name) &&
    (typeof value === "boolean" || (!isSecretName(name) && isStorable(value)));
  const isPublic = ([name, value]: [string, unknown]): boolean =>
    !value || !isCredentialHeader(name);
  return {
    id: tempId(),
    author,
    method,
    route,
    url: ownUrlOf(request),
    params: toPlainData(params, "form") as typeof params,
    query: query && (toPlainData(toRecord(query), "form") as object),
    body: toStoredBody(request),
    headers: Object.fromEntries(Object.entries(headers).filter(isPublic)),
    options: toPlainData(Object.fromEntries(Object.entries(options).filter(isKept))) as {},
    key: ownKey ?? createIdempotencyKey(),
    tempId: options.tempId,
    serial: options.serial,
    coalesce: coalesce ?? listed.coalesce ?? false,
    resend: listed.resend ?? true,
  };
}

/** The credentials that the call itself gave, which are kept only in memory. */
export function ownCredentials({ options }: Request): Record<string, string | undefined> {
  const headers = Object.entries(mergeHeaders({}, options.headers));
  return Object.fromEntries(headers.filter(([name]) => isCredentialHeader(name)));
}

/** The input of `write` as apps see it. */
export function inputOf(write: StoredWrite, ids: RealIds): OutboxInput {
  const { params, query, body, tempId } = write;
  const data = withRealIds({ params, query, body: body?.value }, ids);
  if (body?.encoding.endsWith("fields")) data.body = encodeBody({ ...body, value: data.body });
  const fields = Object.entries({ ...data, tempId });
  return Object.fromEntries(fields.filter(([, value]) => value !== undefined));
}

function encodeBody({ encoding, value, jsonFields = [] }: StoredBody): unknown {
  if (encoding === "plain") return value;
  if (encoding === "json") return json(value);
  if (encoding === "form" || encoding === "urlencoded") {
    const fields = Object.entries(value as object).map(([name, field]) => [
      name,
      jsonFields.includes(name) ? json(field) : field,
    ]);
    return (encoding === "form" ? form : urlencoded)(Object.fromEntries(fields) as object);
  }
  const body = encoding === "form-fields" ? new FormData() : new URLSearchParams();
  for (const [name, field] of value as [string, string][]) body.append(name, field);
  return body;
}

/** The options of a call that sends `write`. */
export function optionsOf(write: StoredWrite, ids: RealIds): RequestOptions {
  const { params, query, body } = withRealIds(
    { params: write.params, query: write.query, body: write.body },
    ids,
  );
  return {
    ...write.options,
    params,
    query,
    body: body && encodeBody(body),
    headers: write.headers,
  };
}

/** One write that does what both would, if there is one. Their URLs must be the same. */
export function coalesceWrites(earlier: StoredWrite, later: StoredWrite): StoredWrite | undefined {
  const settingsOf = ({ options, ...write }: StoredWrite): string =>
    keyOf([
      [write.method, write.route, write.headers, write.resend, write.tempId, write.serial],
      [options.invalidate, options.responseType, options.init, options.auth],
    ]);
  if (!earlier.coalesce || !later.coalesce || settingsOf(earlier) !== settingsOf(later)) return;
  const arePlain = [earlier, later].every(
    ({ body }) => body?.encoding === "plain" && isPlainObject(body.value),
  );
  if (later.method === "PATCH" && !arePlain) return;
  const joined = coalesceBodies(later.method, earlier.body?.value, later.body?.value);
  if (!joined) return;
  const author = earlier.author === later.author ? later.author : "";
  return {
    ...later,
    id: earlier.id,
    author,
    body: later.body && { ...later.body, value: joined.body },
  };
}
