import { failure } from "../call/result";
import { watchOpenBody } from "../pipeline/open-bodies";
import type { Request } from "../pipeline/request";
import { onAbort } from "../platform/abort";
import { cancelWhenCollected, holdWeakly } from "../platform/weak";
import { createIdleTimer, type IdleTimer } from "./idle-timer";

/** How much is read ahead, so that a short body ends even if nobody reads it. */
const READ_AHEAD_BYTES = 65_536;

type Controller = ReadableStreamDefaultController<Uint8Array> & {
  readonly byobRequest?: ReadableStreamBYOBRequest | null;
};

/** Whether a reader may bring its own buffer, which the copy of such a stream must allow too. */
function isByteStream(stream: ReadableStream<Uint8Array>): boolean {
  try {
    stream.getReader({ mode: "byob" }).releaseLock();
    return true;
  } catch {
    return false;
  }
}

/** Passes a body on, until it or its call ends. */
class BodyRelay {
  readonly #reader: ReadableStreamDefaultReader<Uint8Array>;
  readonly #cleanups: ((() => void) | undefined)[] = [];
  #idleTimer: IdleTimer | undefined;
  /** Weak, or the client would keep a stream that its caller has dropped, and the connection with it. */
  #controller!: { deref(): Controller | undefined };
  #isOver = false;
  /** Why the body broke off. The caller hears once it has read what came before. */
  #breakage: { reason: unknown } | undefined;

  constructor(source: ReadableStream<Uint8Array>) {
    this.#reader = source.getReader();
  }

  start(controller: Controller, request: Request): void {
    const { signal, idleTimeout } = request.options;
    // Not the request itself, which holds the result and so the stream.
    const call = { method: request.method, path: request.path };
    this.#controller = holdWeakly(controller);
    if (idleTimeout) {
      this.#idleTimer = createIdleTimer(idleTimeout, (reason) =>
        this.#breakOff(failure(call, "timeout", reason).error),
      );
    }
    const abort = (): void =>
      this.#abort(signal!.reason ?? failure(call, "aborted", "aborted").error);
    this.#cleanups.push(
      onAbort(signal, abort),
      watchOpenBody(request, (kind, reason) => this.#abort(failure(call, kind, reason).error)),
    );
    if (signal?.aborted) abort();
    if (this.#isOver) this.#cleanUp();
  }

  async pull(controller: Controller): Promise<void> {
    if (this.#isOver) return this.#reportBreakage();
    // Only while there is room for more, so that a slow reader is not taken for a silent server.
    this.#idleTimer?.restart();
    try {
      const { done, value } = await this.#reader.read();
      this.#idleTimer?.stop();
      if (this.#isOver) return;
      if (!done) return controller.enqueue(value);
      this.#cleanUp();
      controller.close();
      controller.byobRequest?.respond(0);
    } catch (reason) {
      this.#breakOff(reason);
    }
  }

  cancel(reason?: unknown): void {
    this.#cleanUp();
    this.#reader.cancel(reason).catch(() => {});
  }

  #abort(reason: unknown): void {
    this.cancel(reason);
    this.#controller.deref()?.error(reason);
  }

  #breakOff(reason: unknown): void {
    this.cancel(reason);
    this.#breakage ??= { reason };
    this.#reportBreakage();
  }

  #reportBreakage(): void {
    const controller = this.#controller.deref();
    const isDrained = controller?.desiredSize === READ_AHEAD_BYTES;
    if (this.#breakage && isDrained) controller.error(this.#breakage.reason);
  }

  #cleanUp(): void {
    this.#isOver = true;
    this.#idleTimer?.stop();
    for (const cleanup of this.#cleanups.splice(0)) cleanup?.();
  }
}

/**
 * A stream of the same bytes, which the call's `signal`, `deadline` and `idleTimeout` end, and so
 * does the end of its user's session or of its client.
 */
export function boundBody(
  source: ReadableStream<Uint8Array>,
  request: Request,
): ReadableStream<Uint8Array> {
  const isBytes = isByteStream(source);
  const relay = new BodyRelay(source);
  const stream = new ReadableStream<Uint8Array>(
    {
      ...(isBytes && ({ type: "bytes" } as object)),
      start: (controller) => relay.start(controller, request),
      pull: (controller) => relay.pull(controller),
      cancel: (reason) => relay.cancel(reason),
    },
    {
      highWaterMark: READ_AHEAD_BYTES,
      ...(!isBytes && { size: (chunk: Uint8Array) => chunk?.length || 1 }),
    },
  );
  cancelWhenCollected(stream, relay);
  return stream;
}
