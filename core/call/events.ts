import type { RequestError } from "./result";
import type { Method } from "../schema/schema";

/**
 * Why a call was made: by hand (`direct`), or by an observer that mounted, changed its key, was
 * invalidated, was triggered or followed a change of user (`owner`). Plugins add their own.
 */
export type Cause =
  "direct" | "mount" | "change" | "invalidate" | "trigger" | "owner" | (string & {});

/** Which call an event belongs to. It holds no headers and no data. */
export interface CallEvent {
  /** The same in every event of one call. */
  id: number;
  /** A read's response is stored, and a write's is not. */
  kind: "read" | "write";
  /** Why the call was made. */
  cause: Cause;
  /** The HTTP method. */
  method: Method;
  /** The template, such as `orders/:id`. */
  route: string;
  /** The route with its params filled in, without a leading slash or a query. */
  path: string;
  /** Left out for writes, whose key holds their body. */
  key: string | undefined;
}

/** How an attempt or a call ended. */
export interface OutcomeEvent extends CallEvent {
  /** 0 when there was no response. */
  status: number;
  /** Set on success. */
  source: "network" | "cache" | undefined;
  /** The error's `kind`, on failure. */
  errorKind: RequestError["kind"] | undefined;
  /** The error's message. */
  message: string | undefined;
}

/** The fields of each event, by its type. A plugin declares its own by merging into this. */
export interface EventFields {
  /** A call began. */
  call: CallEvent;
  /** A call reached a plugin. The last plugin that it reaches is the one that answered it. */
  plugin: CallEvent & { plugin: string };
  /** Fresh stored data answered a call. */
  hit: CallEvent;
  /** A call joined the request of the call `leader`. */
  join: CallEvent & { leader: number };
  /** An attempt was sent. The first is number 1. */
  send: CallEvent & { attempt: number };
  /** An attempt ended. */
  response: OutcomeEvent;
  /** A call ended. */
  settle: OutcomeEvent;
  /** Data was stored. */
  store: { key: string };
  /** An entry left memory, by age or to make room. */
  evict: { key: string };
  /** Entries were marked stale. */
  invalidate: { patterns: readonly string[] };
  /** Stored data was dropped, as by `clearCache`. */
  clear: {};
  /** `reset` was called. */
  reset: { refetch: boolean };
}

/** Something that happened in a client; `time` is in epoch milliseconds. Narrow it by `type`. */
export type ClientEvent = {
  [Type in keyof EventFields]: { type: Type; time: number } & EventFields[Type];
}[keyof EventFields];
