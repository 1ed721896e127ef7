import { iterateStream, ndjson } from "headgate";
import { Readable } from "node:stream";
import { expect, test, vi } from "vitest";
import { setUp } from "../support/api";

const bytesOf = (text: string) => new TextEncoder().encode(text);

/** Gives `text` in pieces of `size` bytes, always in the same buffer. */
async function* inPieces(text: string, size = Infinity) {
  const bytes = bytesOf(text);
  const buffer = new Uint8Array(bytes.length);
  for (let start = 0; start < bytes.length; start += size) {
    const piece = bytes.subarray(start, start + size);
    buffer.set(piece);
    yield buffer.subarray(0, piece.length);
  }
}

async function collect(messages: AsyncIterable<unknown>, seen: unknown[] = []) {
  for await (const message of messages) seen.push(message);
  return seen;
}

test("every chunking gives the same values", async () => {
  const text = '\ufeff{"a":"é😀"}\r\n\r\n  \nnull\n0\n"x\\ny"\n[1]';
  for (let size = 1; size <= bytesOf(text).length; size++) {
    expect(await collect(ndjson(inPieces(text, size)))).toEqual([
      { a: "é😀" },
      null,
      0,
      "x\ny",
      [1],
    ]);
  }
  expect(await collect(ndjson(Readable.from(["1\n2", "3\n"])))).toEqual([1, 23]);
});

test("a bad line is named and not quoted, and ends a subscription for good", async () => {
  const open = vi.fn(() => ndjson(inPieces("1\n\nsecret\n2\n")));
  const seen = [];
  const messages = iterateStream(setUp().client, (api) => api.stream(["log"], open));
  await expect(collect(messages, seen)).rejects.toMatchObject({
    kind: "invalid-response",
    message: "GET /log: line 3 of the NDJSON is not valid JSON",
  });
  expect([seen, open.mock.calls.length]).toEqual([[1], 1]);
});

test("a line that never ends fails at the limit, and cancels the stream", async () => {
  const cancel = vi.fn();
  const stream = new ReadableStream({ pull: (queue) => queue.enqueue(bytesOf("1111")), cancel });
  await expect(ndjson(stream, { maxLineBytes: 100 }).next()).rejects.toThrow(
    "line 1 of the NDJSON is over maxLineBytes (100)",
  );
  expect(cancel).toHaveBeenCalledOnce();
});

test("it reads only on demand", async () => {
  const pull = vi.fn((queue) => queue.enqueue(bytesOf("1\n2\n")));
  const messages = ndjson(new ReadableStream({ pull }, { highWaterMark: 0 }));
  await messages.next();
  await messages.next();
  await new Promise(setImmediate);
  expect(pull).toHaveBeenCalledOnce();
});

test.each([true, false])("return cancels the stream (while reading: %s)", async (isReading) => {
  const cancel = vi.fn();
  const start = (queue) => queue.enqueue(bytesOf('{"half'));
  const node = new Readable({ read() {} });
  for (const stream of [new ReadableStream({ start, cancel }), node]) {
    const messages = ndjson(stream);
    const waiting = isReading ? messages.next() : { done: true };
    await new Promise(setImmediate);
    await messages.return();
    expect((await waiting).done).toBe(true);
  }
  expect([cancel.mock.calls.length, node.destroyed]).toEqual([1, true]);
});

test("what is no stream is refused", () => {
  expect(() => ndjson(null)).toThrow("must be an async iterable or a ReadableStream");
});
