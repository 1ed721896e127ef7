import type { FunctionInput, StreamSource } from "../../call/call";
import { failure, type Failure, type Result, type Success } from "../../call/result";
import { thrownFailure } from "../../function/thrown";
import { createIdleTimer } from "../../http/idle-timer";
import type { CoreRequest } from "../../pipeline/core-request";
import { abortReason, onAbort, throwIfAborted } from "../../platform/abort";
import { isPromise } from "../../platform/awaitable";
import type { Ending, Feed, Sink } from "../stream/protocol";
import { FinalError } from "./final-error";
import { readSource, type SourceReader } from "./source-reader";

/** The `data` of an attempt that has connected. */
export interface OpenSource {
  readonly source: StreamSource<unknown, unknown>;
  readonly reader: SourceReader<unknown>;
  /** The attempt's. It closes the reader. */
  readonly signal: AbortSignal;
}

/** One attempt: calls `open`, and waits until its source is connected. */
export async function openSource(
  open: (input: FunctionInput<never, never>) => unknown,
  input: FunctionInput<never, never>,
): Promise<OpenSource> {
  const { signal } = input;
  const source = (await open(input)) as OpenSource["source"];
  const reader = readSource(source, "what the function of api.stream returns");
  // An `open` that ignores its signal may return long after everyone has left.
  if (signal.aborted) reader.close();
  onAbort(signal, reader.close);
  try {
    await source.opened;
    throwIfAborted(signal);
  } catch (cause) {
    reader.close();
    throw cause;
  }
  return { source, reader, signal };
}

function finalFailure(request: CoreRequest, cause: unknown): Failure | undefined {
  if (!(cause instanceof FinalError)) return;
  return failure(request, cause.kind, cause, cause.kind === "invalid-input" ? {} : { status: 200 });
}

/** graphql-ws throws the list of a query's errors. */
function sourceFailure(request: CoreRequest, cause: unknown): Failure {
  const result = thrownFailure(request, Array.isArray(cause) ? cause[0] : cause);
  result.error.cause = cause;
  return result;
}

/** Reads the sources that the function of `api.stream` opens, one after another. */
export class SourceFeed implements Feed {
  #latestMessages: unknown[] = [];

  latest(): Iterable<unknown> {
    return this.#latestMessages;
  }

  async read(result: Result, request: CoreRequest, sink: Sink<unknown>): Promise<Ending> {
    const failed = result.ok
      ? await this.#readMessages(result, request, sink)
      : (finalFailure(request, result.error.cause) ?? result);
    // Whatever `open` has started must be gone before the next attempt.
    request.lifetime.abort();
    return { result: failed ?? result, isOver: !failed };
  }

  /** Reads a source to its end. Returns why it failed, if it did. */
  async #readMessages(
    response: Success,
    request: CoreRequest,
    sink: Sink<unknown>,
  ): Promise<Failure | undefined> {
    const { reader, signal } = (response.data ?? {}) as Partial<OpenSource>;
    if (!reader || !signal) {
      return failure(request, "plugin", "a plugin has replaced the source of a subscription");
    }
    // A pending `next` may never settle. Racing it with one lasting promise would leak for each message.
    let interrupt: ((reason: unknown) => void) | undefined;
    onAbort(signal, () => interrupt?.(abortReason(signal)));
    const { idleTimeout } = request.options;
    const idleTimer = idleTimeout
      ? createIdleTimer(idleTimeout, (reason) => request.lifetime.abort(reason))
      : undefined;
    sink.onOpen(response);
    try {
      for (;;) {
        const wantsMore = sink.wantsMore();
        if (!(isPromise(wantsMore) ? await wantsMore : wantsMore)) return;
        throwIfAborted(signal);
        idleTimer?.restart();
        const { done, value } = await new Promise<{ done?: boolean; value?: unknown }>(
          (resolve, reject) => {
            interrupt = reject;
            Promise.resolve(reader.next()).then(resolve, reject);
          },
        );
        idleTimer?.stop();
        throwIfAborted(signal);
        if (done) return;
        sink.history.failures = 0;
        this.#latestMessages = [value];
        sink.onMessage(value);
        sink.onChunkEnd();
      }
    } catch (cause) {
      if (!signal.aborted) return finalFailure(request, cause) ?? sourceFailure(request, cause);
      const reason = abortReason(signal) as Error | null;
      return failure(request, reason?.name === "TimeoutError" ? "timeout" : "aborted", reason);
    } finally {
      idleTimer?.stop();
    }
  }
}
