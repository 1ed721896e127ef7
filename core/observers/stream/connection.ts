import type { Cause } from "../../call/events";
import { failure, RequestError, type Failure, type Result, type Success } from "../../call/result";
import type { SelectedCall } from "../../call/selector";
import type { Engine } from "../../client/engine";
import { DEFAULT_MAX_RESPONSE_BYTES } from "../../http/response";
import type { CoreRequest } from "../../pipeline/core-request";
import { takeOverBody } from "../../pipeline/open-bodies";
import type { AsyncContext } from "../../platform/async-context";
import { isPromise, type Awaitable } from "../../platform/awaitable";
import { rememberWeakly } from "../../platform/remember";
import { now, sleep } from "../../platform/time";
import { createDecoder, type Block } from "./decoder";
import { ConnectionHistory, reconnectDelay, reconnectOptionsOf } from "./reconnection";
import { buildStreamRequest } from "./request";

/** For how many event names the latest is kept, for readers that join later. */
const MAX_EVENT_NAMES = 100;
const EVENT_STREAM_TYPE = /^text\/event-stream\s*([;,]|$)/i;

/** A place in a stream. */
export interface Position {
  readonly lastId: string | undefined;
  /** How many blocks have come since that id was first seen. */
  readonly sinceId: number;
}

/** Without ids nothing can be resumed, so one place is as good as another. */
function isSamePosition(first: Position, second: Position): boolean {
  return first.lastId === second.lastId && (!first.lastId || first.sinceId === second.sinceId);
}

/** One observer, as its connection sees it. */
export interface StreamReader {
  /** Its callbacks run in this, and so does the request while it is the first reader. */
  readonly context: AsyncContext;
  /** The connection that it is on. It changes when two connections merge. */
  connection?: Connection | undefined;
  /** Its call, with its latest options. */
  call(): SelectedCall;
  /** An event from before it joined has no `position`. */
  onBlock(block: Block, position?: Position): void;
  /** The stream opened or broke off, or a chunk's events have all been handed over. */
  onChange(response: Success | undefined, position: Position): void;
  /** The stream is over for this reader, which has been taken off the connection. */
  onEnd(result: Result): void;
}

const connectionsByKey = /* @__PURE__ */ new WeakMap<Engine, Map<string, Set<Connection>>>();

/**
 * Puts `reader` on a connection for `key`, or on a new one. A reader with a `position` resumes from
 * there, and so shares only a connection that is at the same event. Without a key it is never shared.
 */
export function connect(
  engine: Engine,
  key: string | undefined,
  reader: StreamReader,
  cause: Cause,
  position: Position | undefined,
): void {
  const byKey = rememberWeakly(connectionsByKey, engine, () => new Map<string, Set<Connection>>());
  const siblings = byKey.get(key!) ?? new Set();
  const existing = [...siblings].find(
    (each) => !position || isSamePosition(each.position, position),
  );
  if (existing) return existing.join(reader);
  const connection = new Connection(engine, siblings, position?.lastId, () => {
    siblings.delete(connection);
    if (key && !siblings.size) byKey.delete(key);
  });
  siblings.add(connection);
  if (key) byKey.set(key, siblings);
  connection.open(reader, cause);
}

/** One stream, opened again whenever it breaks off, until its last reader leaves. */
export class Connection {
  position: Position;
  private readonly readers = new Set<StreamReader>();
  private readonly latestByName = new Map<string, Block>();
  private readonly closed = new AbortController();
  private readonly session: string;
  private request: CoreRequest | undefined;
  /** Set while the stream is open. */
  private response: Success | undefined;
  private readonly history = new ConnectionHistory();
  /** Unlike the position's id, it may be one that no header can carry. */
  private lastEventId: string | undefined;

  /** `siblings` are the connections for the same key, this one included. */
  constructor(
    private readonly engine: Engine,
    private readonly siblings: ReadonlySet<Connection>,
    lastId: string | undefined,
    private readonly onClose: () => void,
  ) {
    this.session = engine.session();
    this.position = { lastId, sinceId: 0 };
    this.lastEventId = lastId;
  }

  open(first: StreamReader, cause: Cause): void {
    this.add(first);
    void this.run(first, cause);
  }

  join(reader: StreamReader): void {
    this.add(reader);
    // Later, so that a reader never hears anything before it has the means to leave.
    queueMicrotask(() => {
      if (!reader.connection) return;
      for (const block of this.latestByName.values()) reader.onBlock(block);
      reader.onChange(this.response, this.position);
    });
  }

  leave(reader: StreamReader): void {
    reader.connection = undefined;
    this.readers.delete(reader);
    const [next] = this.readers;
    if (next) return this.request?.lifetime.moveTo(next.context);
    this.onClose();
    this.closed.abort();
    this.request?.lifetime.abort();
  }

  private add(reader: StreamReader): void {
    this.readers.add(reader);
    reader.connection = this;
  }

  private async run(first: StreamReader, cause: Cause): Promise<void> {
    // The first attempt is made by the first reader itself.
    let attempt = this.send(first, cause);
    for (;;) {
      const response = await attempt;
      // A server says with 204 that the stream is over for good.
      const isOver = response.status === 204;
      const readFailure = response.ok && !isOver ? await this.read(response) : undefined;
      const { delay, endings } = this.endReaders(readFailure ?? response, isOver);
      if (endings.length) await Promise.all(endings);
      this.history.failures++;
      this.notifyChange();
      await sleep(delay, this.closed.signal);
      const [reader] = this.readers;
      if (!reader) return;
      attempt = reader.context.run(() => this.send(reader, "reconnect"));
    }
  }

  private send(reader: StreamReader, cause: Cause): Awaitable<Result> {
    const request = buildStreamRequest(this.engine, reader.call(), cause, this.position.lastId);
    this.request = request;
    if (!this.readers.size) request.lifetime.abort();
    // The last id is another user's. The readers are about to hear of the change, and leave.
    if (request.session !== this.session)
      return failure(request, "network", "the user has changed");
    request.state.reportsOwnError = true;
    const result = this.engine.run(request);
    // Each reader follows its own user, and a deadline is for connecting.
    takeOverBody(request);
    return result;
  }

  /** Reads a response to its end. Returns why it failed, if it did. */
  private async read(response: Success): Promise<Failure | undefined> {
    const request = this.request!;
    const { status, headers } = response;
    const body = (response.data as ReadableStream<Uint8Array> | undefined)?.getReader?.();
    const cancel = (): void => {
      body?.cancel().catch(() => {});
    };
    const type = headers.get("content-type");
    const openedAt = now();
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
        (block) => this.onBlock(block),
        (delay) => {
          this.history.serverDelay = delay;
        },
      );
      this.response = response;
      this.notifyChange();
      while (this.readers.size) {
        isAwaitingChunk = true;
        const { done, value } = await body.read();
        isAwaitingChunk = false;
        if (done) break;
        decode(value);
        this.notifyChange();
        if (this.siblings.size > 1) this.mergeWithSibling();
      }
    } catch (cause) {
      const isIdle = cause instanceof RequestError && cause.kind === "timeout";
      if (isIdle) return failure(request, "timeout", cause.cause);
      if (isAwaitingChunk) return failure(request, "network", cause);
      return failure(request, "invalid-response", cause, { status, headers });
    } finally {
      this.history.recordClose(now() - openedAt);
      this.response = undefined;
      cancel();
    }
  }

  /** Ends the readers whose own options allow no further attempt. The others wait `delay` milliseconds. */
  private endReaders(result: Result, isOver: boolean): { delay: number; endings: Promise<void>[] } {
    const request = this.request!;
    const asFailure = result.ok
      ? failure(request, "network", "the server closed the stream")
      : result;
    const endings: Promise<void>[] = [];
    let shortest: number | undefined;
    for (const reader of [...this.readers]) {
      if (!this.readers.has(reader)) continue;
      const options = isOver ? undefined : reconnectOptionsOf(reader.call());
      const delay = options && reconnectDelay(options, asFailure, this.history);
      if (delay !== undefined) {
        shortest = Math.min(shortest ?? delay, delay);
        continue;
      }
      // In its context, and so behind the events that it has yet to hear of.
      const ending = reader.context.run(() => {
        if (!this.readers.has(reader)) return;
        this.leave(reader);
        const outcome = options ? asFailure : result;
        this.engine.errors.report(request, outcome);
        reader.onEnd(outcome);
      });
      if (isPromise(ending)) endings.push(ending);
    }
    // Without a delay, any reader left has joined just now.
    return { delay: shortest ?? 0, endings };
  }

  private onBlock({ name, text, eventId, id }: Block): void {
    const { lastId, sinceId } = this.position;
    const hasNewId = id !== undefined && id !== lastId;
    const position = hasNewId ? { lastId: id, sinceId: 0 } : { lastId, sinceId: sinceId + 1 };
    this.position = position;
    this.lastEventId = eventId ?? this.lastEventId;
    const block = { name, text, eventId: this.lastEventId, id: position.lastId };
    if (text !== undefined) {
      this.history.failures = 0;
      const hasRoom = this.latestByName.size < MAX_EVENT_NAMES || this.latestByName.has(name);
      if (hasRoom) this.latestByName.set(name, block);
    }
    this.notifyReaders((reader) => reader.onBlock(block, position));
  }

  private notifyChange(): void {
    const { response, position } = this;
    this.notifyReaders((reader) => reader.onChange(response, position));
  }

  private notifyReaders(notify: (reader: StreamReader) => void): void {
    for (const reader of [...this.readers]) {
      reader.context.enter(() => {
        if (reader.connection) notify(reader);
      });
    }
  }

  /** Hands the readers to a connection at the same event, since a browser allows only a few. */
  private mergeWithSibling(): void {
    const sibling = [...this.siblings].find(
      (other) => other !== this && other.response && isSamePosition(other.position, this.position),
    );
    if (!sibling || !this.position.lastId) return;
    for (const reader of [...this.readers]) {
      this.leave(reader);
      sibling.add(reader);
    }
  }
}
