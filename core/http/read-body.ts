import type { CallOptions } from "../call/options";
import { isolate } from "../platform/listeners";
import { isStream } from "../platform/objects";
import { ByteBuffer, type Bytes } from "./byte-buffer";
import type { IdleTimer } from "./idle-timer";

/** A body, chunk by chunk. */
interface ChunkReader {
  read(): Promise<{ done?: boolean; value?: Uint8Array | undefined }>;
  cancel(): Promise<unknown>;
}

function readerOf(body: unknown): ChunkReader | undefined {
  if (isStream(body)) return body.getReader();
  // node-fetch gives a Node stream.
  const chunks = (body as Partial<AsyncIterable<Uint8Array>> | null)?.[Symbol.asyncIterator]?.();
  return chunks && { read: () => chunks.next(), cancel: async () => chunks.return?.() };
}

/** The body's bytes, read only until they pass `limit`. */
export async function readBytes(
  response: Response,
  limit: number,
  onProgress: CallOptions["onProgress"],
  idleTimer: IdleTimer | undefined,
): Promise<Bytes> {
  const reader = readerOf(response.body);
  if (!reader) return new Uint8Array(await response.arrayBuffer());
  const { headers } = response;
  const buffer = new ByteBuffer();
  // A compressed body outgrows its length, and CORS may hide that it is compressed.
  const length = headers.has("content-encoding") ? 0 : Number(headers.get("content-length"));
  while (buffer.length <= limit) {
    idleTimer?.restart();
    const { done, value } = await reader.read();
    if (done) return buffer.take();
    buffer.append(value!);
    const loaded = buffer.length;
    const total = length > 0 && length >= loaded ? length : undefined;
    if (onProgress) isolate(() => onProgress({ direction: "download", loaded, total }));
  }
  reader.cancel().catch(() => {});
  return buffer.take();
}
