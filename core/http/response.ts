import { recordSize } from "../cache/size";
import type { CallOptions, ClientOptions } from "../call/options";
import {
  describeCause,
  failure,
  success,
  type Failure,
  type Result,
  type Success,
} from "../call/result";
import type { Request } from "../pipeline/request";
import { isStream } from "../platform/objects";
import { canMakeBlobFromBytes, hasTextDecoder } from "../platform/response-support";
import { boundBody } from "./body-stream";
import type { Bytes } from "./byte-buffer";
import { decodeText } from "./charset";
import type { IdleTimer } from "./idle-timer";
import { parseIfJson, readIfJson, readJson, trimJson } from "./parse-json";
import { readBytes } from "./read-body";
import { retryAtOf } from "./server-wait";

/** The default of `maxResponseBytes`: 128 MiB. */
export const DEFAULT_MAX_RESPONSE_BYTES = 134_217_728;
/** Its default for an error, whose text is kept beside its parsed body, for each attempt: 4 MiB. */
const DEFAULT_MAX_ERROR_BYTES = 4_194_304;
/** Why a call for a stream fails on React Native. */
export const NO_STREAMS =
  "this fetch cannot stream a response. Give the client a fetch option that can, " +
  'such as that of "expo/fetch" on React Native';

const JSON_TYPE = /^[^;]*[/+]json\s*([;,]|$)/i;
const TEXT_TYPE = /^text\/|^[^;]*[/+-](xml|csv|ndjson|jsonl|yaml|javascript|urlencoded)\b/i;

/** How a body is to be read. `"unknown"` tries JSON, then text, then a blob. */
type Format = NonNullable<CallOptions["responseType"]> | "unknown";

/** A body that has been read. */
interface Content {
  /** In bytes, or in characters where the runtime gives only text. */
  readonly size: number;
  /** Only a runtime that cannot make a blob or text of them leaves them out. */
  readonly bytes?: Bytes;
  readonly text?: string;
  readonly blob?: Blob;
}

// By its `Headers` object, which every copy of a result keeps.
const binaryResponses = /* @__PURE__ */ new WeakSet<Headers>();

/** Whether a result's data is a response's blob, buffer or stream, rather than its JSON or text. */
export function hasBinaryBody({ headers }: Success): boolean {
  return binaryResponses.has(headers);
}

function tryOr<Value>(work: () => Value, fallback: () => Value): Value {
  try {
    return work();
  } catch {
    return fallback();
  }
}

function contentTypeOf({ headers }: Response): string {
  return headers.get("content-type") ?? "";
}

function formatOf(contentType: string): Format {
  if (JSON_TYPE.test(contentType)) return "json";
  if (TEXT_TYPE.test(contentType)) return "text";
  return contentType ? "blob" : "unknown";
}

/** Reads bytes, and leaves to the response only what the runtime cannot make of them. */
async function readContent(
  response: Response,
  format: Format,
  read: () => Promise<Bytes>,
): Promise<Content> {
  const needsBlob = (format === "blob" || format === "unknown") && !canMakeBlobFromBytes();
  // A body can be read only once.
  const source = needsBlob && format === "unknown" ? response.clone() : response;
  const blob = needsBlob ? await source.blob() : undefined;
  if (blob && format === "blob") return { size: blob.size, blob };
  if (format === "blob" || format === "arrayBuffer" || hasTextDecoder()) {
    const bytes = await read();
    return { size: bytes.length, bytes, ...(blob && { blob }) };
  }
  // On iOS, bytes that are not text give null.
  const text = ((await response.text()) as string | null) ?? "\ufffd";
  return { size: blob?.size ?? text.length, text, ...(blob && { blob }) };
}

function textOf({ bytes, text }: Content, contentType: string): string {
  return bytes ? decodeText(bytes, contentType) : text!.replace(/^\ufeff/, "");
}

/** The data of a successful response. */
function parse(
  content: Content,
  format: Format,
  response: Response,
  { route, options }: Request,
  { parseJson }: ClientOptions,
): unknown {
  const type = contentTypeOf(response);
  const binary = (): Blob | ArrayBuffer => {
    binaryResponses.add(response.headers);
    if (format === "arrayBuffer") return new Uint8Array(content.bytes!).buffer;
    return content.blob ?? new Blob([content.bytes!], { type });
  };
  if (!content.size && !options.responseType) return;
  if (format === "blob" || format === "arrayBuffer") return binary();
  if (format === "text") return textOf(content, type);
  if (format !== "unknown") {
    const json = trimJson(textOf(content, type));
    return json ? readJson(json, parseJson, route) : undefined;
  }
  const text = tryOr<string | undefined>(
    () => textOf(content, type),
    () => undefined,
  );
  if (text === undefined || (content.blob && content.text?.includes("\ufffd"))) return binary();
  const json = trimJson(text);
  return json ? (readIfJson(json, parseJson, route) ?? { data: text }).data : undefined;
}

function httpFailure(
  content: Content,
  response: Response,
  request: Request,
  { parseJson }: ClientOptions,
): Failure {
  const { status, headers } = response;
  const text = tryOr(
    () => textOf(content, contentTypeOf(response)),
    () => new TextDecoder().decode(content.bytes),
  );
  const json = trimJson(text);
  const body = tryOr(
    () => (json ? readJson(json, parseJson, request.route) : undefined),
    () => undefined,
  );
  // Another parser's numbers may be objects.
  const retryAt = retryAtOf(headers, parseJson ? parseIfJson(json) : body);
  const details = { status, headers, text, body, ...retryAt };
  return failure(request, "http", `the server answered ${status}`, details);
}

function unreadable(request: Request, { status, headers }: Response, cause: unknown): Failure {
  // A parser's message quotes the body, which may hold a secret.
  const isSyntaxError = (cause as Error | undefined)?.name === "SyntaxError";
  const why = isSyntaxError ? "it is not valid JSON" : describeCause(cause);
  const result = failure(request, "invalid-response", `unreadable body: ${why}`, {
    status,
    headers,
  });
  result.error.cause = cause;
  return result;
}

function openStream(response: Response, request: Request): Result {
  const { status, headers, body } = response;
  // A response without a body has null.
  if (body === undefined) return unreadable(request, response, new TypeError(NO_STREAMS));
  binaryResponses.add(headers);
  return success(isStream(body) ? boundBody(body, request) : (body ?? undefined), status, headers);
}

/** Turns a response into a result. It rejects only when the body breaks off. */
export async function readResponse(
  response: Response,
  request: Request,
  client: ClientOptions,
  idleTimer?: IdleTimer,
): Promise<Result> {
  const { ok, status, headers, type } = response;
  const { responseType, onProgress } = request.options;
  // The browser hides all of these two, even their status.
  if (type === "opaque") return success(undefined, status, headers);
  if (type === "opaqueredirect") {
    const why = 'the server answered with a redirect, which redirect: "manual" does not follow';
    return failure(request, "http", why, { status, headers, text: "", body: undefined });
  }
  if (ok && responseType === "stream") return openStream(response, request);

  const format = ok ? (responseType ?? formatOf(contentTypeOf(response))) : "text";
  const limit =
    client.maxResponseBytes ?? (ok ? DEFAULT_MAX_RESPONSE_BYTES : DEFAULT_MAX_ERROR_BYTES);
  const content = await readContent(response, format, () =>
    readBytes(response, limit, onProgress, idleTimer),
  );
  if (!ok) return httpFailure(content, response, request, client);
  recordSize(headers, content.size);
  try {
    if (content.size > limit) throw new RangeError(`it is over maxResponseBytes (${limit})`);
    return success(parse(content, format, response, request, client), status, headers);
  } catch (cause) {
    return unreadable(request, response, cause);
  }
}
