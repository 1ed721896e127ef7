import { guard } from "../../platform/awaitable";
import { FinalError } from "./final-error";

/** Reads an async iterable or a `ReadableStream`. */
export interface SourceReader<Item> {
  next(): Promise<{ done?: boolean; value?: Item }>;
  /** Tells the source to stop, even while a `next` is pending. It never throws, and acts only once. */
  close(): void;
}

interface Source<Item> extends Partial<AsyncIterable<Item>> {
  getReader?(): ReadableStreamDefaultReader<Item>;
  pipe?: unknown;
  destroy?(): unknown;
}

function createReader<Item>(
  next: SourceReader<Item>["next"],
  stop: () => unknown,
): SourceReader<Item> {
  let isClosed = false;
  return {
    next,
    close() {
      if (isClosed) return;
      isClosed = true;
      // Nobody is left to hear of it, and a source that has failed often fails here again.
      void guard(stop, () => {});
    },
  };
}

/**
 * Starts to read `given`, which `subject` names.
 * @throws FinalError if it is neither an async iterable nor a stream.
 */
export function readSource<Item>(given: unknown, subject: string): SourceReader<Item> {
  const source = (given ?? {}) as Source<Item>;
  // Safari cannot iterate a stream, and elsewhere its iterator's `return` waits for a pending `next`.
  const reader = source.getReader?.();
  if (reader) {
    return createReader(
      () => reader.read(),
      () => reader.cancel(),
    );
  }
  const iterator = source[Symbol.asyncIterator]?.();
  if (!iterator) {
    const why = `${subject} must be an async iterable or a ReadableStream`;
    throw new FinalError("invalid-input", why);
  }
  return createReader<Item>(
    () => iterator.next(),
    () => {
      // The `return` of a Node stream's iterator waits too.
      if (source.pipe) source.destroy?.();
      return iterator.return?.();
    },
  );
}
