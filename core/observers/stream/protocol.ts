import type { Cause } from "../../call/events";
import type { RequestOptions } from "../../call/options";
import type { RequestError, Result, Success } from "../../call/result";
import type { SelectedCall } from "../../call/selector";
import type { Engine } from "../../client/engine";
import type { CoreRequest } from "../../pipeline/core-request";
import type { Awaitable } from "../../platform/awaitable";
import type { ConnectionHistory } from "./reconnection";

/**
 * All that differs between server-sent events and subscriptions. Sharing, reconnection and following
 * the user are the same for both. A `Position` is a place from which a stream can be resumed.
 */
export interface Protocol<Message = unknown, Position = unknown> {
  /** @throws TypeError naming the first option that is wrong. */
  checkOptions(options: RequestOptions): void;
  /** Builds the request for one attempt. */
  buildRequest(engine: Engine, call: SelectedCall, cause: Cause, position?: Position): CoreRequest;
  /** Makes one connection's feed, which resumes from `position`. */
  createFeed(engine: Engine, position: Position | undefined): Feed<Message, Position>;
  createCollector(): Collector<Message>;
}

/** Reads the messages of one connection, through all its attempts. */
export interface Feed<Message = unknown, Position = unknown> {
  /** A protocol that cannot resume has none of these three. */
  readonly position?: Position;
  readonly isResumable?: boolean;
  isAt?(position: Position): boolean;
  /** The messages that a reader who joins later starts with. */
  latest(): Iterable<Message>;
  /** Reads the result of one attempt to its end. It never rejects. */
  read(result: Result, request: CoreRequest, sink: Sink<Message>): Promise<Ending>;
}

/** A connection, as its feed sees it. */
export interface Sink<Message> {
  readonly history: ConnectionHistory;
  onOpen(response: Success): void;
  /** Whether to read on. It waits for as long as a reader is busy. */
  wantsMore(): Awaitable<boolean>;
  onMessage(message: Message): void;
  /** The messages that arrived together have all been handed over. */
  onChunkEnd(): void;
}

/** How an attempt ended. A success means that the other side closed the stream. */
export interface Ending {
  readonly result: Result;
  /** The stream is complete, and must not be opened again. */
  readonly isOver?: boolean;
}

/** What one observer has made of a stream's messages. */
export interface Collector<Message = unknown> {
  readonly data: unknown;
  readonly isEmpty: boolean;
  error: RequestError | undefined;
  /** An `isOld` message came before the reader joined. No callback or reducer gets it. */
  add(message: Message, request: CoreRequest, isOld: boolean, engine: Engine): void;
  /** The observer is connected, and was not a moment ago. */
  onConnect?(request: CoreRequest): void;
}

/** A loop that takes an observer's messages at its own pace, and so on a connection of its own. */
export interface Consumer {
  /** Resolves when it asks for another message. */
  waitForDemand(): Awaitable<void>;
  /** The stream has ended for good, or a message could not be read. */
  onEnd(error: RequestError | undefined): void;
  /** The owner has changed, or the client is disposed of. Unless it disconnects, the observer follows. */
  onUserChange(): void;
}
