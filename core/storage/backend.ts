import type { Awaitable } from "../platform/awaitable";
import { check } from "../platform/check";
import type { LimitsPort } from "./limits-port";

/** Text kept under keys. Any method may throw or reject; callers treat that as a miss. */
export interface StoragePort {
  /** The text under `key`, or `undefined` when there is none or it has expired. */
  get(key: string): Awaitable<string | undefined>;
  /** Replaces the text under `key`, whole or not at all. It expires after `lifetime` milliseconds, which is finite. */
  set(key: string, value: string, lifetime: number): Awaitable<void>;
  /** Removes `key`. A missing key is no error. */
  delete(key: string): Awaitable<void>;
  /** Removes every key that starts with `prefix`. */
  clear(prefix: string): Awaitable<void>;
}

/** Named locks, each with one holder at a time. A lock whose holder dies comes free by itself. */
export interface LocksPort {
  /**
   * Runs `work` while holding the lock `name`, and settles as it does. If `signal` aborts before
   * the lock is held, `work` never runs and the promise rejects with the signal's reason.
   */
  run<Value>(name: string, work: () => Promise<Value>, signal?: AbortSignal): Promise<Value>;
}

/** Messages to whoever listens now. Nothing is kept for later listeners. */
export interface ChannelPort {
  /** Sends `message` to every listener of `topic`, the sender's own included. */
  publish(topic: string, message: string): Awaitable<void>;
  /**
   * Listens to `topic` without keeping Node alive. `onGap` is called after a time in which
   * messages may have been lost.
   * @returns A function that stops listening.
   */
  subscribe(topic: string, listener: (message: string) => void, onGap?: () => void): () => void;
}

/** Holds whatever is shared or durable. It offers the ports that its engine can honour. */
export interface Backend {
  /** Names the backend in error messages. */
  readonly name: string;
  /** Keeps text under keys. */
  readonly storage?: StoragePort;
  /** Gives a name one holder at a time. */
  readonly locks?: LocksPort;
  /** Shares concurrency and rate limits. */
  readonly limits?: LimitsPort;
  /** Carries messages. */
  readonly channel?: ChannelPort;
}

/**
 * The port `port` of `backend`.
 * @throws TypeError naming `user`, the backend and the port, when the backend lacks it.
 */
export function requirePort<Port extends Exclude<keyof Backend, "name">>(
  backend: Backend | undefined,
  port: Port,
  user: string,
): NonNullable<Backend[Port]> {
  const found = backend?.[port];
  const lack = backend?.name ? `, which ${backend.name} lacks` : "";
  check(found, `the backend of ${user}`, `one with the ${port} port${lack}`);
  return found;
}
