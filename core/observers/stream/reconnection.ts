import type { Selection } from "../../call/selector";
import type { Failure, RequestError } from "../../call/result";
import { readServerWait } from "../../http/server-wait";
import type { ReconnectOptions } from "./types";

/** The least that a backoff grows from, so that `retry: 0` cannot hammer a failing server. */
const SHORTEST_DELAY = 100;

/** The reconnection that a call asks for, if any. */
export function reconnectionOf({ method, options }: Selection): ReconnectOptions | undefined {
  const { reconnect = method === "GET" } = options as { reconnect?: boolean | ReconnectOptions };
  return reconnect === true ? {} : reconnect || undefined;
}

function isPassing(error: RequestError): boolean {
  if (error.kind !== "http") return /network|timeout|refused/.test(error.kind);
  return /408|429|50[0234]/.test(`${error.status}`) || (error.status === 403 && !!error.retryAt);
}

/**
 * Milliseconds before the next attempt, or `undefined` to give up. `spent` attempts have led to
 * nothing, and `asked` is the stream's `retry` field.
 */
export function waitToReconnect(
  { retries = 10, delay = 1000, maxDelay = 30_000 }: ReconnectOptions,
  { error, headers }: Failure,
  spent: number,
  asked: number | undefined,
): number | undefined {
  // A laptop that is off the network for an hour should still find its stream again.
  const isOffline = retries && globalThis.navigator?.onLine === false;
  if (!isPassing(error) || (spent >= retries && !isOffline)) return;
  const first = asked ?? delay;
  const backoff = Math.min(maxDelay, spent ? (first || SHORTEST_DELAY) * 2 ** spent : first);
  const { retryAt = 0 } = error as { retryAt?: number };
  // From the headers where there are any, since the wall clock may be set back.
  const named = headers ? (readServerWait(headers) ?? 0) : retryAt - Date.now();
  return Math.max(backoff * (1 - Math.random() / 2), asked ?? 0, named);
}
