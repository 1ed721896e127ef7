import { recordSize } from "../cache/size";
import type { CallOptions } from "../call/options";
import { describeCause, failure, success, type Failure, type Result } from "../call/result";
import type { Request } from "../pipeline/request";
import { isolate } from "../platform/listeners";
import { isStream } from "../platform/objects";
import { retryAtOf } from "./server-wait";

/** The default of `maxResponseBytes`: 128 MiB. */
export const DEFAULT_MAX_RESPONSE_BYTES = 134_217_728;

const JSON_TYPE = /^[^;]*[/+]json\s*([;,]|$)/i;
const TEXT_TYPE = /^text\/|^[^;]*[/+-](xml|csv|ndjson|jsonl|yaml|javascript|urlencoded)\b/i;
const CHARSET_PARAMETER = /charset=["']?([\w:.-]+)/i;
const UTF8_LABEL = /^utf-?8/i;
/** By the first two bytes of a byte order mark. */
const CHARSET_BY_MARK: Record<number, string> = {
  0xfffe: "utf-16le",
  0xfeff: "utf-16be",
  0xefbb: "utf-8",
};

type Bytes = Uint8Array<ArrayBuffer>;

/** The body's bytes, read only until they pass `limit`. */
async function readBytes(
  response: Response,
  { onProgress }: CallOptions,
  limit: number,
): Promise<Bytes> {
  const { headers, body } = response;
  // React Native and node-fetch have no web streams.
  if (!isStream(body)) return new Uint8Array(await response.arrayBuffer());
  const reader = body.getReader();
  const chunks: Bytes[] = [];
  // A compressed body outgrows its length, and CORS may hide that it is compressed.
  const length = headers.has("content-encoding") ? 0 : Number(headers.get("content-length"));
  let loaded = 0;
  while (loaded <= limit) {
    const { done, value } = await reader.read();
    if (done) break;
    chunks.push(value);
    loaded += value.length;
    const total = length > 0 && length >= loaded ? length : undefined;
    if (onProgress) isolate(() => onProgress({ direction: "download", loaded, total }));
  }
  if (loaded > limit) reader.cancel().catch(() => {});
  return chunks.length === 1 ? chunks[0]! : concat(chunks, loaded);
}

function concat(chunks: Bytes[], length: number): Bytes {
  const bytes = new Uint8Array(length);
  let offset = 0;
  for (const chunk of chunks) {
    bytes.set(chunk, offset);
    offset += chunk.length;
  }
  return bytes;
}

let utf8Decoder: TextDecoder | undefined;

/** Text in the charset of its byte order mark, or else of its content type, or else UTF-8. */
function decode(bytes: Uint8Array, contentType: string): string {
  const firstTwoBytes = (bytes[0]! << 8) | bytes[1]!;
  const charset = CHARSET_BY_MARK[firstTwoBytes] ?? CHARSET_PARAMETER.exec(contentType)?.[1];
  if (!charset || UTF8_LABEL.test(charset)) {
    utf8Decoder ??= new TextDecoder("utf-8", { fatal: true });
    return utf8Decoder.decode(bytes);
  }
  // Unless it streams, Node 20 decodes windows-1252 as Latin-1 and loses the euro sign.
  const decoder = new TextDecoder(charset, { fatal: true });
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

function tryOr<Value>(work: () => Value, fallback: () => Value): Value {
  try {
    return work();
  } catch {
    return fallback();
  }
}

function parse(bytes: Bytes, contentType: string, responseType: string | undefined): unknown {
  const blob = (): Blob => new Blob([bytes], { type: contentType });
  const text = (): string => decode(bytes, contentType);
  const json = (): unknown => {
    // Templates leave line breaks and byte order marks around a body, or in place of one.
    const trimmed = text().trim();
    return trimmed ? JSON.parse(trimmed) : undefined;
  };
  if (responseType === "blob") return blob();
  if (responseType === "arrayBuffer") return new Uint8Array(bytes).buffer;
  if (responseType === "text") return text();
  if (!bytes.length) return;
  if (responseType || JSON_TYPE.test(contentType)) return json();
  if (!contentType) return tryOr(json, () => tryOr<unknown>(text, blob));
  return TEXT_TYPE.test(contentType) ? text() : blob();
}

function httpFailure(request: Request, { status, headers }: Response, bytes: Bytes): Failure {
  const text = tryOr(
    () => decode(bytes, headers.get("content-type") ?? ""),
    () => new TextDecoder().decode(bytes),
  );
  const body: unknown = tryOr(
    () => JSON.parse(text.trim()),
    () => undefined,
  );
  const details = { status, headers, text, body, ...retryAtOf(headers, body) };
  return failure(request, "http", `the server answered ${status}`, details);
}

function unreadable(request: Request, { status, headers }: Response, cause: unknown): Failure {
  // A parser's message quotes the body, which may hold a secret.
  const why = cause instanceof SyntaxError ? "it is not valid JSON" : describeCause(cause);
  const result = failure(request, "invalid-response", `unreadable body: ${why}`, {
    status,
    headers,
  });
  result.error.cause = cause;
  return result;
}

/** Turns a response into a result. It rejects only when the body breaks off. */
export async function readResponse(
  response: Response,
  request: Request,
  limit: number,
): Promise<Result> {
  const { ok, status, headers, body } = response;
  const { responseType, signal } = request.options;
  if (ok && responseType === "stream") {
    // The call is over, but its signal must still be able to end the body.
    const stream = signal ? body?.pipeThrough(new TransformStream(), { signal }) : body;
    return success(stream ?? undefined, status, headers);
  }
  const bytes = await readBytes(response, request.options, limit);
  if (!ok) return httpFailure(request, response, bytes);
  recordSize(headers, bytes.length);
  try {
    if (bytes.length > limit) throw new RangeError(`it is over maxResponseBytes (${limit})`);
    return success(parse(bytes, headers.get("content-type") ?? "", responseType), status, headers);
  } catch (cause) {
    return unreadable(request, response, cause);
  }
}
