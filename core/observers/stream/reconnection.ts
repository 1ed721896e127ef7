import { isTransient } from "../../call/failure-kinds";
import type { Failure, RefusedError } from "../../call/result";
import { timeUntilRetry } from "../../call/retry-at";
import type { SelectedCall } from "../../call/selector";
import { readServerWait } from "../../http/server-wait";
import { backoff, withJitter } from "../../platform/backoff";
import { check, checkNumbers } from "../../platform/check";
import type { ReconnectOptions } from "./types";

/** Milliseconds. */
const DEFAULT_DELAY = 1000;
/** The least that a backoff grows from, in milliseconds, so that `retry: 0` cannot hammer a failing server. */
const MIN_DELAY = 100;
/** Milliseconds after which a connection counts as having worked, even if it was silent. */
const STABLE_AFTER = 10_000;
/** Connections that follow each other faster than this, in milliseconds, back off even if they bring events. */
const MIN_CYCLE = 1000;

/** How a stream's latest attempts went. */
export class ConnectionHistory {
  /** Attempts in a row that have brought no event. */
  failures = 0;
  /** Connections in a row that were closed almost at once. */
  earlyCloses = 0;
  /** The stream's `retry` field, in milliseconds. */
  serverDelay: number | undefined;

  /** Notes the end of a connection that was open for `duration` milliseconds. */
  recordClose(duration: number): void {
    if (duration >= STABLE_AFTER) this.failures = 0;
    // A server that closes after each event, and names a fair wait, means to be polled.
    const isEarly = duration + (this.serverDelay ?? 0) < MIN_CYCLE;
    this.earlyCloses = isEarly ? this.earlyCloses + 1 : 0;
  }
}

/** @throws TypeError if a call's `reconnect` option is wrong. */
export function checkReconnect({ options }: SelectedCall): void {
  const { reconnect } = options as { reconnect?: unknown };
  const isReconnect = !reconnect || reconnect === true || typeof reconnect === "object";
  check(isReconnect, "reconnect", "a boolean or an object");
  checkNumbers({ ...(reconnect as object) });
}

/** The reconnection that a call asks for, if any. */
export function reconnectOptionsOf({
  method,
  options,
}: SelectedCall): ReconnectOptions | undefined {
  const { reconnect = method === "GET" } = options as { reconnect?: boolean | ReconnectOptions };
  if (reconnect === true) return {};
  return reconnect || undefined;
}

/** Milliseconds before the next attempt, or `undefined` to give up. */
export function reconnectDelay(
  { retries = 10, delay, maxDelay = 30_000 }: ReconnectOptions,
  result: Failure,
  { failures, earlyCloses, serverDelay }: ConnectionHistory,
): number | undefined {
  const { error, headers } = result;
  if (!isTransient(result) && error.kind !== "refused") return;
  // A laptop that is off the network for an hour should still find its stream again.
  const waitsForNetwork = retries > 0 && globalThis.navigator?.onLine === false;
  if (failures >= retries && !waitsForNetwork) return;
  const first = serverDelay ?? delay ?? DEFAULT_DELAY;
  const ownDelay = backoff(failures && !first ? MIN_DELAY : first, failures, maxDelay);
  // One early close may be chance, as when a server restarts. The app's own delay is its choice.
  const hasFairDelay = serverDelay === undefined && (delay ?? 0) >= MIN_DELAY;
  const leastDelay =
    earlyCloses > 1 && !hasFairDelay ? backoff(MIN_DELAY, earlyCloses - 2, maxDelay) : 0;
  const serverWait = headers
    ? (readServerWait(headers) ?? 0)
    : timeUntilRetry(error as RefusedError);
  return Math.max(withJitter(Math.max(ownDelay, leastDelay)), serverDelay ?? 0, serverWait);
}
