import { ByteBuffer } from "../../http/byte-buffer";
import { hasTextDecoder } from "../../platform/response-support";

const LF = 10;
const CR = 13;
const SPACE = 32;
const COLON = 58;
const BYTE_ORDER_MARK = [0xef, 0xbb, 0xbf];
/** Room for a field's name, which is held along with an unfinished value. */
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
 * more than `limit` bytes, without waiting for its end. An unfinished event is kept as bytes: as a
 * string built of short lines, it would fill the heap long before it reached the limit.
 * @throws TypeError on a runtime without `TextDecoder`.
 */
export function createDecoder(
  limit: number,
  onBlock: (block: Block) => void,
  onRetry: (delay: number) => void,
): (chunk: Uint8Array) => void {
  if (!hasTextDecoder()) {
    throw new TypeError("server-sent events need a global TextDecoder. Install a polyfill for it");
  }
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  const lineFeed = Uint8Array.of(LF);
  const line = new ByteBuffer();
  const data = new ByteBuffer();
  let hasData = false;
  let name = "";
  let eventId: string | undefined;
  let isFirstLine = true;
  let lastByte: number | undefined;

  function checkSize(bytes: number): void {
    if (bytes > limit) throw new RangeError(`an event is over maxResponseBytes (${limit})`);
  }

  function endBlock(): void {
    const text = hasData ? decoder.decode(data.take()) : undefined;
    const id = CONTROL_CHARACTER.test(eventId ?? "") ? undefined : eventId;
    const block = { name: name || "message", text, eventId, id };
    hasData = false;
    name = "";
    eventId = undefined;
    onBlock(block);
  }

  function addField(field: string, value: Uint8Array): void {
    if (field === "data") {
      if (hasData) data.append(lineFeed);
      hasData = true;
      checkSize(data.length + value.length);
      data.append(value);
    } else if (field === "event") {
      name = decoder.decode(value);
    } else if (field === "id") {
      if (!value.includes(0)) eventId = decoder.decode(value);
    } else if (field === "retry") {
      const digits = decoder.decode(value);
      if (/^\d+$/.test(digits)) onRetry(Number(digits));
    }
  }

  /** Takes the line from `start` to `end`. A view of its own for each line would double the cost. */
  function addLine(bytes: Uint8Array, start: number, end: number): void {
    const hasMark = isFirstLine && BYTE_ORDER_MARK.every((byte, at) => bytes[start + at] === byte);
    let index = hasMark ? start + BYTE_ORDER_MARK.length : start;
    isFirstLine = false;
    if (index === end) return endBlock();
    let field = "";
    while (index < end && bytes[index] !== COLON && field.length < FIELD_NAME_BYTES) {
      field += String.fromCharCode(bytes[index++]!);
    }
    addField(field, bytes.subarray(index + (bytes[index + 1] === SPACE ? 2 : 1), end));
  }

  function endLine(chunk: Uint8Array, start: number, end: number): void {
    if (!line.length) return addLine(chunk, start, end);
    line.append(chunk.subarray(start, end));
    const whole = line.take();
    addLine(whole, 0, whole.length);
  }

  return (chunk) => {
    let start = 0;
    for (let index = 0; index < chunk.length; index++) {
      const byte = chunk[index];
      if (byte !== LF && byte !== CR) continue;
      const endsCrLf = byte === LF && (index ? chunk[index - 1] : lastByte) === CR;
      if (!endsCrLf) endLine(chunk, start, index);
      start = index + 1;
    }
    lastByte = chunk[chunk.length - 1] ?? lastByte;
    if (start < chunk.length) line.append(chunk.subarray(start));
    checkSize(data.length + line.length - FIELD_NAME_BYTES);
  };
}
