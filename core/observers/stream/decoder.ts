import { createParser } from "eventsource-parser";

/** Room for a field's name, which the parser holds along with an unfinished value. */
const FIELD_NAME_BYTES = 16;
/** An id may hold control characters, and a header may not. */
const CONTROL_CHARACTER = /[^\t -~\x80-\uffff]/;

/** One block of an event stream. A block without `text` only sets the id. */
export interface Block {
  name: string;
  text: string | undefined;
  /** The id that the server gave. */
  eventId: string | undefined;
  /** The id to resume after, which a header must be able to carry. */
  id: string | undefined;
}

/**
 * Makes a function that takes the chunks of one response. It throws a `RangeError` at an event of
 * more than `limit` bytes, without waiting for its end.
 */
export function createDecoder(
  limit: number,
  onBlock: (block: Block) => void,
  onRetry: (delay: number) => void,
): (chunk: Uint8Array) => void {
  const refuse = (): never => {
    throw new RangeError(`an event is over maxResponseBytes (${limit})`);
  };
  const decoder = new TextDecoder();
  const parser = createParser({
    maxBufferSize: limit + FIELD_NAME_BYTES,
    onRetry,
    onError({ type }) {
      if (type === "max-buffer-size-exceeded") refuse();
    },
    onEvent({ event = "message", data, id }) {
      const text = data ? data.slice(0, -1) : undefined;
      // A character takes at most three bytes, so most events need no counting.
      if (data.length * 3 > limit && new TextEncoder().encode(text).length > limit) refuse();
      const canResume = !CONTROL_CHARACTER.test(id ?? "");
      onBlock({ name: event, text, eventId: id, id: canResume ? id : undefined });
    },
  });
  let lastCharacter = "\n";

  // The parser holds back a chunk's final CR, and drops the id of a block that has no data. So it
  // gets only LFs, and each block gets one more, empty, data line.
  return (chunk) => {
    const decoded = decoder.decode(chunk, { stream: true });
    if (!decoded) return;
    const text = lastCharacter === "\r" ? decoded.replace(/^\n/, "") : decoded;
    let lineStart = lastCharacter === "\r" || lastCharacter === "\n" ? 0 : -1;
    lastCharacter = decoded.at(-1)!;
    parser.feed(
      text.replace(/\r\n?|\n/g, (ending, offset: number) => {
        const isBlank = offset === lineStart;
        lineStart = offset + ending.length;
        return isBlank ? "data\n\n" : "\n";
      }),
    );
  };
}
