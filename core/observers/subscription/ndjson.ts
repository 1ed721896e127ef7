import { ByteBuffer } from "../../http/byte-buffer";
import { FinalError } from "./final-error";
import { onReturn } from "./on-return";
import { readSource } from "./source-reader";

const LF = 10;
/** 16 MiB. */
const DEFAULT_MAX_LINE_BYTES = 16_777_216;

/** The options of `ndjson`. */
export interface NdjsonOptions {
  /** The longest line, in bytes. Default 16 MiB. */
  maxLineBytes?: number;
}

/**
 * Gives the value on each line of newline-delimited JSON, and skips blank lines. It reads only as
 * fast as it is iterated, and cancels `stream` when the iteration ends. The iteration throws at a line
 * that is too long, or is not JSON.
 * @throws Error if `stream` is none, as for a response without a body.
 */
export function ndjson<Message = unknown>(
  stream: ReadableStream<Uint8Array> | AsyncIterable<Uint8Array | string> | null,
  { maxLineBytes = DEFAULT_MAX_LINE_BYTES }: NdjsonOptions = {},
): AsyncGenerator<NoInfer<Message>, void, undefined> {
  if (typeof maxLineBytes !== "number" || !(maxLineBytes > 0)) {
    throw new FinalError("invalid-input", "maxLineBytes must be a number above 0");
  }
  const reader = readSource<Uint8Array | string>(stream, "the stream given to ndjson");
  const decoder = new TextDecoder();
  // Kept as bytes until it ends, since a chunk may end inside a character.
  const line = new ByteBuffer();
  let lineNumber = 1;
  let hasLeft = false;

  function append(bytes: Uint8Array): void {
    if (line.length + bytes.length > maxLineBytes) {
      const why = `line ${lineNumber} of the NDJSON is over maxLineBytes (${maxLineBytes})`;
      throw new FinalError("invalid-response", why);
    }
    line.append(bytes);
  }

  /** The value of the finished line, or `undefined` for a blank one. */
  function takeLine(): Message | undefined {
    const text = decoder.decode(line.take());
    const number = lineNumber++;
    try {
      return text.trim() ? (JSON.parse(text) as Message) : undefined;
    } catch {
      // The parser's message would quote the data.
      throw new FinalError("invalid-response", `line ${number} of the NDJSON is not valid JSON`);
    }
  }

  async function* read(): AsyncGenerator<Message, void, undefined> {
    try {
      for (;;) {
        const step = await reader.next();
        if (step.done || hasLeft) break;
        const chunk =
          typeof step.value === "string" ? new TextEncoder().encode(step.value) : step.value!;
        let start = 0;
        for (;;) {
          const end = chunk.indexOf(LF, start);
          if (end < 0) break;
          append(chunk.subarray(start, end));
          start = end + 1;
          const message = takeLine();
          if (message !== undefined) yield message;
        }
        // A copy, since a source may fill the same buffer again.
        append(new Uint8Array(chunk.subarray(start)));
      }
      const last = hasLeft ? undefined : takeLine();
      if (last !== undefined) yield last;
    } catch (error) {
      if (!hasLeft) throw error;
    } finally {
      reader.close();
    }
  }

  return onReturn(read(), () => {
    hasLeft = true;
    reader.close();
  });
}
