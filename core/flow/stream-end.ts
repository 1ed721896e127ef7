/** How much is read ahead, so that a short body ends even if nobody reads it. */
const READ_AHEAD_BYTES = 65_536;

/** A stream with the same content, and a promise for when `source` has ended, failed or been cancelled. */
export function watchStreamEnd<Chunk>(source: ReadableStream<Chunk>): {
  stream: ReadableStream<Chunk>;
  ended: Promise<void>;
} {
  const reader = source.getReader();
  const stream = new ReadableStream<Chunk>(
    {
      async pull(controller) {
        const { done, value } = await reader.read();
        if (done) controller.close();
        else controller.enqueue(value);
      },
      cancel: (reason) => reader.cancel(reason),
    },
    {
      highWaterMark: READ_AHEAD_BYTES,
      size: (chunk) => (chunk as Uint8Array | undefined)?.byteLength ?? READ_AHEAD_BYTES,
    },
  );
  return { stream, ended: reader.closed.catch(() => {}) };
}
