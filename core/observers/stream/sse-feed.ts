import { failure, RequestError, type Failure, type Result, type Success } from "../../call/result";
import type { Engine } from "../../client/engine";
import { DEFAULT_MAX_RESPONSE_BYTES } from "../../http/response";
import type { CoreRequest } from "../../pipeline/core-request";
import { isPromise } from "../../platform/awaitable";
import { createDecoder, type Block } from "./decoder";
import type { Ending, Feed, Sink } from "./protocol";

/** For how many event names the latest is kept, for readers that join later. */
const MAX_EVENT_NAMES = 100;
const EVENT_STREAM_TYPE = /^text\/event-stream\s*([;,]|$)/i;

/** A place in a stream of server-sent events. */
export interface Position {
  readonly lastId: string | undefined;
  /** How many blocks have come since that id was first seen. */
  readonly sinceId: number;
}

/** Reads server-sent events, and keeps track of their ids. */
export class EventFeed implements Feed<Block, Position> {
  position: Position;
  readonly #latestByName = new Map<string, Block>();
  /** Unlike the position's id, it may be one that no header can carry. */
  #lastEventId: string | undefined;

  constructor(
    private readonly engine: Engine,
    lastId: string | undefined,
  ) {
    this.position = { lastId, sinceId: 0 };
    this.#lastEventId = lastId;
  }

  get isResumable(): boolean {
    return !!this.position.lastId;
  }

  /** Without ids nothing can be resumed, so one place is as good as another. */
  isAt({ lastId, sinceId }: Position): boolean {
    return lastId === this.position.lastId && (!lastId || sinceId === this.position.sinceId);
  }

  latest(): Iterable<Block> {
    return this.#latestByName.values();
  }

  async read(result: Result, request: CoreRequest, sink: Sink<Block>): Promise<Ending> {
    // A server says with 204 that the stream is over for good.
    const isOver = result.status === 204;
    if (isOver || !result.ok) return { result, isOver };
    return { result: (await this.#readBody(result, request, sink)) ?? result };
  }

  /** Reads a response to its end. Returns why it failed, if it did. */
  async #readBody(
    response: Success,
    request: CoreRequest,
    sink: Sink<Block>,
  ): Promise<Failure | undefined> {
    const { status, headers } = response;
    const body = (response.data as ReadableStream<Uint8Array> | undefined)?.getReader?.();
    const cancel = (): void => {
      body?.cancel().catch(() => {});
    };
    const type = headers.get("content-type");
    let isAwaitingChunk = false;
    request.onChange(() => {
      if (request.aborted) cancel();
    });
    try {
      if (!EVENT_STREAM_TYPE.test(type ?? "")) {
        throw new TypeError(`the content type is ${type ?? "missing"}, not text/event-stream`);
      }
      if (!body) throw new TypeError("the transport gave no body to stream");
      const decode = createDecoder(
        this.engine.options.maxResponseBytes ?? DEFAULT_MAX_RESPONSE_BYTES,
        (block) => this.#onBlock(block, sink),
        (delay) => {
          sink.history.serverDelay = delay;
        },
      );
      sink.onOpen(response);
      for (;;) {
        const wantsMore = sink.wantsMore();
        if (!(isPromise(wantsMore) ? await wantsMore : wantsMore)) break;
        isAwaitingChunk = true;
        const { done, value } = await body.read();
        isAwaitingChunk = false;
        if (done) break;
        decode(value);
        sink.onChunkEnd();
      }
    } catch (cause) {
      const isIdle = cause instanceof RequestError && cause.kind === "timeout";
      if (isIdle) return failure(request, "timeout", cause.cause);
      if (isAwaitingChunk) return failure(request, "network", cause);
      return failure(request, "invalid-response", cause, { status, headers });
    } finally {
      cancel();
    }
  }

  #onBlock({ name, text, eventId, id }: Block, sink: Sink<Block>): void {
    const { lastId, sinceId } = this.position;
    const hasNewId = id !== undefined && id !== lastId;
    this.position = hasNewId ? { lastId: id, sinceId: 0 } : { lastId, sinceId: sinceId + 1 };
    this.#lastEventId = eventId ?? this.#lastEventId;
    const block = { name, text, eventId: this.#lastEventId, id: this.position.lastId };
    if (text !== undefined) {
      sink.history.failures = 0;
      const hasRoom = this.#latestByName.size < MAX_EVENT_NAMES || this.#latestByName.has(name);
      if (hasRoom) this.#latestByName.set(name, block);
    }
    sink.onMessage(block);
  }
}
