import type { AsyncContext } from "../../platform/async-context";
import { isPromise, type Awaitable } from "../../platform/awaitable";
import type { Engine } from "../../client/engine";
import type { CoreRequest } from "../../pipeline/core-request";
import { overlay, type Selection } from "../../call/selector";
import { failure, type Failure, type Result, type Success } from "../../call/result";
import { now, sleep } from "../../platform/time";
import type { RequestOptions } from "../../call/options";
import type { Cause } from "../../pipeline/request";
import { createDecoder, type Block } from "./decoder";
import { reconnectionOf, waitToReconnect } from "./reconnection";

/** Milliseconds after which a connection counts as having worked, even if it was silent. */
const STEADY = 10_000;
/** For how many event names the latest is kept, for readers that join later. */
const REMEMBERED = 100;

/** A place in a stream. */
export interface Position {
  readonly lastId: string | undefined;
  /** How many blocks have come since that id was first seen. */
  readonly sinceId: number;
}

/** Without ids nothing can be resumed, so one place is as good as another. */
const isSamePosition = (first: Position, second: Position): boolean =>
  first.lastId === second.lastId && (!first.lastId || first.sinceId === second.sinceId);

/** One observer, as its connection sees it. */
export interface Reader {
  /** Its callbacks run in this, and so does the request while it is the first reader. */
  readonly context: AsyncContext;
  /** Its call, with its latest options. */
  selection(): Selection;
  /** An event from before it joined has no `position`. */
  onBlock(block: Block, position?: Position): void;
  /** The stream opened or broke off, or a chunk's events have all been handed over. */
  onChange(opened: Success | undefined, position: Position): void;
  /** The stream is over for this reader, which has been taken off the connection. */
  onEnd(result: Result): void;
}

interface Connection {
  readonly readers: Set<Reader>;
  position(): Position;
  isOpen(): boolean;
  join(reader: Reader): void;
  leave(reader: Reader): void;
}

/** The connection that each reader is on. It changes when two connections merge. */
const homes = /* @__PURE__ */ new WeakMap<Reader, Connection>();
const shared = /* @__PURE__ */ new WeakMap<Engine, Map<string, Set<Connection>>>();

/** Builds the request for one attempt. Any method is a read, so that it invalidates nothing. */
export function streamRequest(
  engine: Engine,
  selection: Selection,
  cause: Cause,
  lastId?: string,
): CoreRequest {
  const defaults = { headers: { accept: "text/event-stream" } };
  const given: RequestOptions & { retries?: number } = overlay(defaults, selection.options);
  // Reconnection takes the place of retries, which would send a POST again unasked.
  given.retries ??= 0;
  // A header holds bytes, and the id goes back as the UTF-8 in which it came.
  const id =
    lastId && Array.from(new TextEncoder().encode(lastId), (byte) => String.fromCharCode(byte));
  const options = overlay(given, {
    responseType: "stream",
    // A browser makes a second request for a URL wait while it caches the first.
    init: { cache: "no-store", ...given.init },
    ...(lastId !== undefined && { headers: { "last-event-id": id ? id.join("") : undefined } }),
  });
  // It belongs to one reader, and must not end the stream for the others.
  delete options.signal;
  return engine.request({ ...selection, options }, cause, true);
}

/**
 * Puts `first` on a connection for `key`, or on a new one. A reader with a `position` resumes from
 * there, and so shares only a connection that is at the same event. Without a key it is never
 * shared. Returns the function that leaves; the last to leave closes it.
 */
export function connect(
  engine: Engine,
  key: string | undefined,
  first: Reader,
  cause: Cause,
  position: Position | undefined,
): () => void {
  if (!shared.has(engine)) shared.set(engine, new Map());
  const connections = shared.get(engine)!;
  const siblings = (key && connections.get(key)) || new Set<Connection>();
  const existing = [...siblings].find(
    (each) => !position || isSamePosition(each.position(), position),
  );
  const leaveHome = (): void => homes.get(first)?.leave(first);
  if (existing) {
    existing.join(first);
    return leaveHome;
  }

  const readers = new Set<Reader>();
  const here = (): Position => ({ lastId, sinceId });
  const connection: Connection = { readers, position: here, isOpen: () => !!opened, join, leave };
  let lastId = position?.lastId;
  const session = engine.session();
  let sinceId = 0;
  const latest = new Map<string, Block>();
  const stopped = new AbortController();
  let request: CoreRequest;
  let opened: Success | undefined;
  let asked: number | undefined;
  let spent = 0;
  let lastEventId = lastId;

  function leave(reader: Reader): void {
    homes.delete(reader);
    if (!readers.delete(reader)) return;
    const [next] = readers;
    if (next) return request.lifetime.moveTo(next.context);
    siblings.delete(connection);
    if (key && !siblings.size) connections.delete(key);
    stopped.abort();
    request.lifetime.abort();
  }

  function tellReaders(work: (reader: Reader) => void): void {
    for (const reader of [...readers]) {
      reader.context.enter(() => homes.has(reader) && work(reader));
    }
  }

  /** Hands the readers to a connection at the same event, since a browser has only a few. */
  function mergeIfLevel(): void {
    const level = [...siblings].find(
      (other) => other !== connection && other.isOpen() && isSamePosition(other.position(), here()),
    );
    if (!lastId || !level) return;
    for (const reader of [...readers]) {
      leave(reader);
      homes.set(reader, level);
      level.readers.add(reader);
    }
  }

  function join(reader: Reader): void {
    readers.add(reader);
    homes.set(reader, connection);
    // Later, so that a reader never hears anything before it has the means to leave.
    queueMicrotask(() => {
      if (!homes.has(reader)) return;
      for (const block of latest.values()) reader.onBlock(block);
      reader.onChange(opened, here());
    });
  }

  function onBlock({ name, text, eventId, id }: Block): void {
    lastEventId = eventId ?? lastEventId;
    sinceId = (id ?? lastId) === lastId ? sinceId + 1 : 0;
    lastId = id ?? lastId;
    const block = { name, text, eventId: lastEventId, id: lastId };
    if (text !== undefined) {
      spent = 0;
      if (latest.size < REMEMBERED || latest.has(name)) latest.set(name, block);
    }
    const reached = here();
    tellReaders((reader) => reader.onBlock(block, reached));
  }

  function tell(): void {
    const [response, reached] = [opened, here()];
    tellReaders((reader) => reader.onChange(response, reached));
  }

  /** Reads a response to its end. Returns why it failed, if it did. */
  async function read(response: Success): Promise<Failure | undefined> {
    const { status, headers } = response;
    const source = (response.data as ReadableStream<Uint8Array> | undefined)?.getReader?.();
    const cancel = (): void => void source?.cancel().catch(() => {});
    const limit = engine.options.maxResponseBytes ?? 2 ** 27;
    const decode = createDecoder(limit, onBlock, (delay) => (asked = delay));
    const type = headers.get("content-type");
    const openedAt = now();
    let kind: "invalid-response" | "network" = "invalid-response";
    request.onChange(() => request.aborted && cancel());
    try {
      if (!/^text\/event-stream\s*([;,]|$)/i.test(type ?? "")) {
        throw new TypeError(`the content type is ${type ?? "missing"}, not text/event-stream`);
      }
      if (!source) throw new TypeError("the transport gave no body to stream");
      opened = response;
      tell();
      while (readers.size) {
        kind = "network";
        const { done, value } = await source.read();
        if (done) break;
        kind = "invalid-response";
        decode(value);
        tell();
        if (siblings.size > 1) mergeIfLevel();
      }
    } catch (cause) {
      return failure(request, kind, cause, kind === "network" ? {} : { status, headers });
    } finally {
      if (now() - openedAt >= STEADY) spent = 0;
      opened = undefined;
      cancel();
    }
  }

  async function run(): Promise<void> {
    for (let [reader] = readers; reader; [reader] = readers, cause = "reconnect") {
      const send = (): Awaitable<Result> => {
        request = streamRequest(engine, reader!.selection(), cause, lastId);
        if (!readers.size) request.lifetime.abort();
        // The last id is another user's. The readers are about to hear of the change, and leave.
        if (request.session !== session) return failure(request, "network", "the user has changed");
        return engine.run(request);
      };
      // The first attempt is made by the first reader itself.
      const response = await (cause === "reconnect" ? reader.context.run(send) : send());
      const isOver = response.status === 204;
      const result = (response.ok && !isOver && (await read(response))) || response;
      const failed = result.ok
        ? failure(request, "network", "the server closed the stream")
        : result;
      let shortest: number | undefined;
      // Each reader has its own patience. The connection goes on for those who have some left.
      for (const each of [...readers]) {
        if (!readers.has(each)) continue;
        const policy = isOver ? undefined : reconnectionOf(each.selection());
        const wait = policy && waitToReconnect(policy, failed, spent, asked);
        if (wait !== undefined) shortest = Math.min(shortest ?? wait, wait);
        else {
          // In its context, and so behind the events that it has yet to hear of.
          const ending = each.context.run(() => {
            if (!readers.has(each)) return;
            leave(each);
            each.onEnd(policy ? failed : result);
          });
          if (isPromise(ending)) await ending;
        }
      }
      spent++;
      tell();
      // Without a wait, any reader left has joined just now.
      await sleep(shortest ?? 0, stopped.signal);
    }
  }

  if (key) connections.set(key, siblings.add(connection));
  readers.add(first);
  homes.set(first, connection);
  void run();
  return leaveHome;
}
