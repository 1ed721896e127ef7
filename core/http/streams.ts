import { onAbort } from "../platform/abort";
import { isStream, typeOf } from "../platform/objects";
import { rememberWeakly } from "../platform/remember";
import { canSendStreams } from "../platform/request-streams";

/** A web stream, an async iterable, or a Node stream, which is known by its members alone. */
interface StreamLike extends Partial<AsyncIterable<unknown>> {
  getReader?: unknown;
  locked?: boolean;
  pipe?: unknown;
  on?(event: "error", listener: () => void): unknown;
  pause?(): unknown;
  destroy?(): unknown;
  destroyed?: boolean;
  readableDidRead?: boolean;
}

const ALREADY_READ = "the body is a stream that has been read or closed. Open a new one.";

/** One web stream for each source, so that calls with the same source have the same key. */
const converted = /* @__PURE__ */ new WeakMap<object, ReadableStream<Uint8Array>>();
/** A finished generator looks like an empty one. */
const started = /* @__PURE__ */ new WeakSet<object>();

const uploads = /* @__PURE__ */ new WeakMap<object, Upload>();

/** The sending of a Node stream or an async iterable. */
interface Upload {
  isClaimed?: boolean;
  /** What the source threw. To `fetch`, that looks like a lost connection. */
  failure?: { cause: unknown };
  /** Closes the source. After an abort or a failure, Node's `fetch` would read on, or leave it open. */
  stop(): void;
}

/** If `body` was converted by `toRequestStream` and no attempt has it yet, ties it to this one's `signal`. */
export function watchUpload(body: unknown, signal: AbortSignal): Upload | undefined {
  const upload = uploads.get(body as object);
  if (!upload || upload.isClaimed) return;
  upload.isClaimed = true;
  onAbort(signal, upload.stop);
  return upload;
}

/** Whether `value` gives its content piece by piece, and only once. */
export function isStreamLike(value: unknown): value is StreamLike {
  if (!value || typeof value !== "object") return false;
  const { getReader, pipe, on, [Symbol.asyncIterator]: iterate } = value as StreamLike;
  return typeof (getReader ?? iterate ?? (pipe && on)) === "function";
}

/**
 * `source` as a web stream, which plugins know not to send twice. Nothing is read until it is sent.
 * @throws TypeError if it cannot be sent whole.
 */
export function toRequestStream(source: StreamLike): ReadableStream<Uint8Array> {
  if (!canSendStreams()) {
    throw new TypeError("this runtime cannot send a stream as a body. Pass a Blob or a File.");
  }
  if (source.locked || source.destroyed || source.readableDidRead || started.has(source)) {
    throw new TypeError(ALREADY_READ);
  }
  if (isStream(source)) return source;
  if (!source[Symbol.asyncIterator]) {
    throw new TypeError(
      "the body is a stream that cannot be iterated. In place of the form-data package, use form() or FormData.",
    );
  }
  const stream = rememberWeakly(converted, source, () => readLazily(source));
  if (stream.locked) throw new TypeError(ALREADY_READ);
  return stream;
}

function readLazily(source: StreamLike): ReadableStream<Uint8Array> {
  if (source.pipe) {
    // While the call waits, a missing file must not end the process. Reading throws the error again.
    source.on?.("error", () => {});
    // A "data" listener would let the first chunks pass unsent.
    source.pause?.();
  }
  const chunks = readBytes(source);
  let isStopped = false;
  const upload: Upload = {
    stop() {
      isStopped = true;
      // A generator ends only after its next chunk, which a stalled stream never gives.
      source.destroy?.();
      chunks.return().catch(() => {});
    },
  };
  const stream = new ReadableStream<Uint8Array>(
    {
      async pull(controller) {
        const { done, value } = await chunks.next().catch((cause: unknown) => {
          if (!isStopped) upload.failure = { cause };
          throw cause;
        });
        // Closing would make a part of the body look like the whole.
        if (isStopped) throw new TypeError("the upload was stopped");
        if (done) controller.close();
        else controller.enqueue(value);
      },
      cancel: upload.stop,
    },
    { highWaterMark: 0 },
  );
  uploads.set(stream, upload);
  return stream;
}

async function* readBytes(source: StreamLike): AsyncGenerator<Uint8Array, void> {
  if (source.readableDidRead) throw new TypeError(ALREADY_READ);
  started.add(source);
  const encoder = new TextEncoder();
  // Text may be cut inside a character, whose first half then waits for the second.
  let half = "";
  for await (const chunk of source as AsyncIterable<unknown>) {
    let bytes: Uint8Array;
    if (typeof chunk === "string") {
      const text = half + chunk;
      half = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : "";
      bytes = encoder.encode(text.slice(0, text.length - half.length));
    } else {
      bytes = toBytes(chunk);
    }
    // To some runtimes, an empty chunk is the end of the body.
    if (bytes.length) yield bytes;
  }
  if (half) throw new TypeError("the body's stream ends inside a character");
}

function toBytes(chunk: unknown): Uint8Array {
  // A copy, since a source may fill the same buffer again before this one has been sent.
  if (ArrayBuffer.isView(chunk)) {
    return new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.byteLength).slice();
  }
  if (typeOf(chunk) === "ArrayBuffer") return new Uint8Array(chunk as ArrayBuffer).slice();
  throw new TypeError(`the body's stream must give bytes or text, not ${typeOf(chunk)}`);
}
