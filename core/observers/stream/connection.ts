import type { Cause } from "../../call/events";
import { failure, type Result, type Success } from "../../call/result";
import type { SelectedCall } from "../../call/selector";
import type { Engine } from "../../client/engine";
import type { CoreRequest } from "../../pipeline/core-request";
import { takeOverBody } from "../../pipeline/open-bodies";
import type { AsyncContext } from "../../platform/async-context";
import { after, isPromise, type Awaitable } from "../../platform/awaitable";
import { rememberWeakly } from "../../platform/remember";
import { now, sleep } from "../../platform/time";
import type { Consumer, Ending, Feed, Protocol } from "./protocol";
import { ConnectionHistory, reconnectDelay, reconnectOptionsOf } from "./reconnection";

/** One observer, as its connection sees it. */
export interface StreamReader {
  /** Its callbacks run in this, and so does the request while it is the first reader. */
  readonly context: AsyncContext;
  /** The connection that it is on. It changes when two connections merge. */
  connection?: Connection | undefined;
  /** Set if it sets the pace. It is then the only reader. */
  readonly consumer: Consumer | undefined;
  /** Its call, with its latest options. */
  call(): SelectedCall;
  /** An `isOld` message came before it joined. */
  onMessage(message: unknown, isOld: boolean, position?: unknown): void;
  /** The stream opened or broke off, or a chunk's messages have all been handed over. */
  onChange(response: Success | undefined, position: unknown): void;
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
  protocol: Protocol,
  key: string | undefined,
  reader: StreamReader,
  cause: Cause,
  position: unknown,
): void {
  const byKey = rememberWeakly(connectionsByKey, engine, () => new Map<string, Set<Connection>>());
  const siblings = byKey.get(key!) ?? new Set();
  const existing = [...siblings].find((each) => !position || each.feed.isAt?.(position));
  if (existing) return existing.join(reader);
  const feed = protocol.createFeed(engine, position);
  const connection = new Connection(engine, protocol, feed, siblings, () => {
    siblings.delete(connection);
    if (key && !siblings.size) byKey.delete(key);
  });
  siblings.add(connection);
  if (key) byKey.set(key, siblings);
  connection.open(reader, cause);
}

/** One stream, opened again whenever it breaks off, until its last reader leaves. */
export class Connection {
  readonly #readers = new Set<StreamReader>();
  readonly #closed = new AbortController();
  readonly #session: string;
  #request: CoreRequest | undefined;
  /** Set while the stream is open. */
  #response: Success | undefined;
  readonly #history = new ConnectionHistory();

  /** `siblings` are the connections for the same key, this one included. */
  constructor(
    private readonly engine: Engine,
    private readonly protocol: Protocol,
    readonly feed: Feed,
    private readonly siblings: ReadonlySet<Connection>,
    private readonly onClose: () => void,
  ) {
    this.#session = engine.session();
  }

  open(first: StreamReader, cause: Cause): void {
    this.#add(first);
    void this.#run(first, cause);
  }

  join(reader: StreamReader): void {
    this.#add(reader);
    // Later, so that a reader never hears anything before it has the means to leave.
    queueMicrotask(() => {
      if (!reader.connection) return;
      for (const message of this.feed.latest()) reader.onMessage(message, true);
      reader.onChange(this.#response, this.feed.position);
    });
  }

  leave(reader: StreamReader): void {
    reader.connection = undefined;
    this.#readers.delete(reader);
    const [next] = this.#readers;
    if (next) return this.#request?.lifetime.moveTo(next.context);
    this.onClose();
    this.#closed.abort();
    this.#request?.lifetime.abort();
  }

  #add(reader: StreamReader): void {
    this.#readers.add(reader);
    reader.connection = this;
  }

  async #run(first: StreamReader, cause: Cause): Promise<void> {
    // The first attempt is made by the first reader itself.
    let attempt = this.#send(first, cause);
    for (;;) {
      const { delay, endings } = this.#endReaders(await this.#read(await attempt));
      if (endings.length) await Promise.all(endings);
      this.#history.failures++;
      this.#notifyChange();
      await sleep(delay, this.#closed.signal);
      const [reader] = this.#readers;
      if (!reader) return;
      attempt = reader.context.run(() => this.#send(reader, "reconnect"));
    }
  }

  #send(reader: StreamReader, cause: Cause): Awaitable<Result> {
    const request = this.protocol.buildRequest(
      this.engine,
      reader.call(),
      cause,
      this.feed.position,
    );
    this.#request = request;
    if (!this.#readers.size) request.lifetime.abort();
    // The last id is another user's. The readers are about to hear of the change, and leave.
    if (request.session !== this.#session)
      return failure(request, "network", "the user has changed");
    request.state.reportsOwnError = true;
    const result = this.engine.run(request);
    // Each reader follows its own user, and a deadline is for connecting.
    takeOverBody(request);
    return result;
  }

  async #read(result: Result): Promise<Ending> {
    const { feed } = this;
    const history = this.#history;
    const startedAt = now();
    const ending = await feed.read(result, this.#request!, {
      history,
      onOpen: (response) => {
        this.#response = response;
        this.#notifyChange();
      },
      wantsMore: () => {
        const [first] = this.#readers;
        return after(first?.consumer?.waitForDemand(), () => this.#readers.size > 0);
      },
      onMessage: (message) => {
        const { position } = feed;
        this.#notifyReaders((reader) => reader.onMessage(message, false, position));
      },
      onChunkEnd: () => {
        this.#notifyChange();
        if (this.siblings.size > 1 && feed.isResumable) this.#mergeWithSibling();
      },
    });
    if (this.#response) history.recordClose(now() - startedAt);
    this.#response = undefined;
    return ending;
  }

  /** Ends the readers whose own options allow no further attempt. The others wait `delay` milliseconds. */
  #endReaders({ result, isOver }: Ending): { delay: number; endings: Promise<void>[] } {
    const request = this.#request!;
    const asFailure = result.ok
      ? failure(request, "network", "the server closed the stream")
      : result;
    const endings: Promise<void>[] = [];
    let shortest: number | undefined;
    for (const reader of [...this.#readers]) {
      if (!this.#readers.has(reader)) continue;
      const options = isOver ? undefined : reconnectOptionsOf(reader.call());
      const delay = options && reconnectDelay(options, asFailure, this.#history);
      if (delay !== undefined) {
        shortest = Math.min(shortest ?? delay, delay);
        continue;
      }
      // In its context, and so behind the events that it has yet to hear of.
      const ending = reader.context.run(() => {
        if (!this.#readers.has(reader)) return;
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

  #notifyChange(): void {
    const response = this.#response;
    const { position } = this.feed;
    this.#notifyReaders((reader) => reader.onChange(response, position));
  }

  #notifyReaders(notify: (reader: StreamReader) => void): void {
    for (const reader of [...this.#readers]) {
      reader.context.enter(() => {
        if (reader.connection) notify(reader);
      });
    }
  }

  /** Hands the readers to a connection at the same event, since a browser allows only a few. */
  #mergeWithSibling(): void {
    const sibling = [...this.siblings].find(
      (other) => other !== this && other.#response && other.feed.isAt?.(this.feed.position),
    );
    if (!sibling) return;
    for (const reader of [...this.#readers]) {
      this.leave(reader);
      sibling.#add(reader);
    }
  }
}
