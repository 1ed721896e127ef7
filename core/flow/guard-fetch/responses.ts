import { isStream } from "../../platform/objects";
import { startTimer } from "../../platform/time";

/** How much of a refusal's body is read for its message, and for how long. */
const MAX_ERROR_BYTES = 65_536;
const ERROR_TIMEOUT_MS = 2000;
/** How much of a body is read for a `learn` function. */
const MAX_BODY_BYTES = 33_554_432;
const JSON_TYPE = /^[^;]*[/+]json\s*(;|$)/i;
const PLAIN_TYPE = /^(text\/plain|$)/i;

/** The text of a copy of the body, or `undefined` if it is too large, too slow or broken. */
async function peekText(
  response: Response,
  maxBytes: number,
  timeout: number,
): Promise<string | undefined> {
  // node-fetch has no web streams, and its copies stall while the original is unread.
  if (response.body && !isStream(response.body)) return undefined;
  const copy = response.clone();
  if (!copy.body) return copy.text();
  const reader = copy.body.getReader();
  // Cancelling a copy settles only with the original, so it is not awaited.
  const stop = (): void => void reader.cancel().catch(() => {});
  const cancelTimer = startTimer(stop, timeout);
  const decoder = new TextDecoder();
  let text = "";
  try {
    for (let size = 0; size <= maxBytes;) {
      const { done, value } = await reader.read();
      if (done) return text + decoder.decode();
      size += value.length;
      text += decoder.decode(value, { stream: true });
    }
    stop();
    return undefined;
  } finally {
    cancelTimer();
  }
}

/**
 * The parsed body, or its text, where the limiter needs it. The caller can still read the response.
 * @param readsAll Whether it needs that of every JSON response, not only those of refusals.
 */
export async function peekData(response: Response, readsAll: boolean): Promise<unknown> {
  const { status, ok, headers } = response;
  const isNeeded = readsAll || status === 403 || status === 429;
  if (!isNeeded) return undefined;
  const type = headers?.get("content-type") ?? "";
  // Any other success may be a stream that never ends.
  if (ok && !JSON_TYPE.test(type) && !PLAIN_TYPE.test(type)) return undefined;
  const maxBytes = ok ? MAX_BODY_BYTES : MAX_ERROR_BYTES;
  const timeout = ok && JSON_TYPE.test(type) ? Infinity : ERROR_TIMEOUT_MS;
  const text = await peekText(response, maxBytes, timeout).catch(() => undefined);
  try {
    return text ? JSON.parse(text) : undefined;
  } catch {
    return text;
  }
}

/** A response like `original`, with another body or status. */
export function rebuildResponse(
  original: Response,
  body: ReadableStream<Uint8Array> | null,
  status = original.status,
): Response {
  const statusText = status === original.status ? original.statusText : "";
  const response = new Response(body, { status, statusText, headers: original.headers });
  // The constructor cannot set these.
  const { url, redirected, type } = original;
  return Object.defineProperties(response, {
    url: { value: url },
    redirected: { value: redirected },
    type: { value: type },
  });
}

/** Frees the connection of a response that nobody will read. */
export function discard(response: Response | undefined): void {
  if (isStream(response?.body)) response.body.cancel().catch(() => {});
}
