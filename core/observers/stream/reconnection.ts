import { isTransient } from "../../call/failure-kinds";
import type { Failure } from "../../call/result";
import type { SelectedCall } from "../../call/selector";
import { readServerWait } from "../../http/server-wait";
import { backoff, withJitter } from "../../platform/backoff";
import type { ReconnectOptions } from "./types";

/** The least that a backoff grows from, in milliseconds, so that `retry: 0` cannot hammer a failing server. */
const MIN_DELAY = 100;

/** The reconnection that a call asks for, if any. */
export function reconnectOptionsOf({
  method,
  options,
}: SelectedCall): ReconnectOptions | undefined {
  const { reconnect = method === "GET" } = options as { reconnect?: boolean | ReconnectOptions };
  if (reconnect === true) return {};
  return reconnect || undefined;
}

/**
 * Milliseconds before the next attempt, or `undefined` to give up. `failures` attempts in a row have
 * led to nothing, and `serverDelay` is the stream's `retry` field.
 */
export function reconnectDelay(
  { retries = 10, delay = 1000, maxDelay = 30_000 }: ReconnectOptions,
  result: Failure,
  failures: number,
  serverDelay: number | undefined,
): number | undefined {
  const { error, headers } = result;
  if (!isTransient(result) && error.kind !== "refused") return;
  // A laptop that is off the network for an hour should still find its stream again.
  const waitsForNetwork = retries > 0 && globalThis.navigator?.onLine === false;
  if (failures >= retries && !waitsForNetwork) return;
  const first = serverDelay ?? delay;
  const ownDelay = backoff(failures && !first ? MIN_DELAY : first, failures, maxDelay);
  const { retryAt = 0 } = error as { retryAt?: number };
  // From the headers where there are any, since the wall clock may be set back.
  const serverWait = headers ? (readServerWait(headers) ?? 0) : retryAt - Date.now();
  return Math.max(withJitter(ownDelay), serverDelay ?? 0, serverWait);
}
