import { isolate } from "../platform/listeners";
import type { CoreRequest } from "../pipeline/core-request";
import { describeCause, failure, success, type Result } from "../call/result";
import { readServerWait } from "./server-wait";

const JSON_TYPE = /^[^;]*[/+]json\s*([;,]|$)/i;
const TEXT_TYPE = /^text\/|^[^;]*[/+-](xml|csv|ndjson|jsonl|yaml|javascript|urlencoded)\b/i;

/** The body's bytes, read only until they pass `limit`. */
async function readBytes(
  response: Response,
  { options }: CoreRequest,
  limit: number,
): Promise<Uint8Array<ArrayBuffer>> {
  // React Native and node-fetch have no web streams.
  if (!response.body?.getReader) return new Uint8Array(await response.arrayBuffer());
  const { headers } = response;
  const reader = response.body.getReader();
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  // A compressed body outgrows its length, and CORS may hide that it is compressed.
  const length = headers.has("content-encoding") ? 0 : +headers.get("content-length")!;
  let loaded = 0;
  for (let step; loaded <= limit && !(step = await reader.read()).done;) {
    chunks.push(step.value);
    loaded += step.value.length;
    isolate(() =>
      options.onProgress?.({
        direction: "download",
        loaded,
        total: length >= loaded && length ? length : undefined,
      }),
    );
  }
  if (loaded > limit) reader.cancel().catch(() => {});
  if (chunks.length === 1) return chunks[0]!;
  const bytes = new Uint8Array(loaded);
  chunks.reduce((offset, chunk) => (bytes.set(chunk, offset), offset + chunk.length), 0);
  return bytes;
}

const MARKS: Record<number, string> = { 0xfffe: "utf-16le", 0xfeff: "utf-16be", 0xefbb: "utf-8" };
let utf8: TextDecoder | undefined;

/** Text in the charset of its byte order mark, or else of its content type, or else UTF-8. */
function decode(bytes: Uint8Array, contentType: string): string {
  const charset =
    MARKS[(bytes[0]! << 8) | bytes[1]!] ?? /charset=["']?([\w:.-]+)/i.exec(contentType)?.[1];
  if (!charset || /^utf-?8/i.test(charset)) {
    return (utf8 ??= new TextDecoder("utf-8", { fatal: true })).decode(bytes);
  }
  // Unless it streams, Node 20 decodes windows-1252 as Latin-1 and loses the euro sign.
  const decoder = new TextDecoder(charset, { fatal: true });
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

function orElse<Value>(attempt: () => Value, fallback: () => Value): Value {
  try {
    return attempt();
  } catch {
    return fallback();
  }
}

function parse(bytes: Uint8Array<ArrayBuffer>, contentType: string, as?: string): unknown {
  const blob = (): Blob => new Blob([bytes], { type: contentType });
  const text = (): string => decode(bytes, contentType);
  const json = (): unknown => {
    // Templates leave line breaks and byte order marks around a body, or in place of one.
    const trimmed = text().trim();
    return trimmed ? JSON.parse(trimmed) : undefined;
  };
  if (as === "blob") return blob();
  if (as === "arrayBuffer") return new Uint8Array(bytes).buffer;
  if (as === "text") return text();
  if (!bytes.length) return;
  if (as || JSON_TYPE.test(contentType)) return json();
  if (!contentType) return orElse(json, () => orElse<unknown>(text, blob));
  return TEXT_TYPE.test(contentType) ? text() : blob();
}

/** Turns a response into a result. It rejects only when the body breaks off. */
export async function readResponse(
  response: Response,
  request: CoreRequest,
  limit: number,
): Promise<Result> {
  const { ok, status, headers, body } = response;
  const { responseType, signal } = request.options;
  if (ok && responseType === "stream") {
    // The call is over, but its signal must still be able to end the body.
    const stream = signal ? body?.pipeThrough(new TransformStream(), { signal }) : body;
    return success(stream ?? undefined, status, headers);
  }
  const contentType = headers.get("content-type") ?? "";
  const bytes = await readBytes(response, request, limit);
  if (!ok) {
    const wait = readServerWait(headers);
    const text = orElse(
      () => decode(bytes, contentType),
      () => new TextDecoder().decode(bytes),
    );
    return failure(request, "http", `the server answered ${status}`, {
      status,
      headers,
      text,
      body: orElse(
        () => JSON.parse(text.trim()),
        () => undefined,
      ),
      ...(wait !== undefined && { retryAt: Date.now() + wait }),
    });
  }
  try {
    if (bytes.length > limit) throw new RangeError(`it is over maxResponseBytes (${limit})`);
    return success(parse(bytes, contentType, responseType), status, headers);
  } catch (cause) {
    // A parser's message quotes the body, which may hold a secret.
    const why = cause instanceof SyntaxError ? "it is not valid JSON" : describeCause(cause);
    const result = failure(request, "invalid-response", `unreadable body: ${why}`, {
      status,
      headers,
    });
    result.error.cause = cause;
    return result;
  }
}
