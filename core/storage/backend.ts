import type { Awaitable } from "../platform/awaitable";
import type { LimitsPort } from "./limits-port";

/**
 * The start of the keys of queued writes, which the built-in backends never expire, sweep or evict.
 *
 * `clear` removes them only if its prefix starts with this too. A failed read or write of one
 * throws or rejects. When storage is full, a write first drops expired entries and tries again.
 */
export const DURABLE_KEY_PREFIX = "headgate-outbox:";

/** A key-value store for text. Any method may throw or reject; callers treat that as a miss. */
export interface StoragePort {
  /** The text under `key`, or `undefined` when there is none or it has expired. */
  get(key: string): Awaitable<string | undefined>;
  /**
   * Atomically replaces the text under `key`. It expires after `lifetime` (finite) milliseconds.
   */
  set(key: string, value: string, lifetime: number): Awaitable<void>;
  /** Removes `key`. A missing key is not an error. */
  delete(key: string): Awaitable<void>;
  /** Removes every key that starts with `prefix`. */
  clear(prefix: string): Awaitable<void>;
}

/** Named locks, each with one holder at a time. A lock is released if its holder dies. */
export interface LocksPort {
  /**
   * Runs `work` while holding the lock `name`, and settles as it does. If `signal` aborts before
   * the lock is held, `work` never runs and the promise rejects with the signal's reason.
   */
  run<Value>(name: string, work: () => Promise<Value>, signal?: AbortSignal): Promise<Value>;
}

/** Publish and subscribe. Messages are not kept for later subscribers. */
export interface ChannelPort {
  /** Sends `message` to every listener of `topic`, the sender's own included. */
  publish(topic: string, message: string): Awaitable<void>;
  /**
   * Listens to `topic` without keeping Node alive. `onGap` is called after a period in which
   * messages may have been lost.
   * @returns A function that stops listening.
   */
  subscribe(topic: string, listener: (message: string) => void, onGap?: () => void): () => void;
}

/**
 * Holds shared or durable state. Each capability is a port, and a backend may omit any port.
 *
 * Changes made through one built-in backend object take effect in order. A backend that throws,
 * rejects or leaves a request for a limit unanswered for 5 s is reported with its `name`.
 */
export interface Backend {
  /** Names the backend in error messages. */
  readonly name: string;
  /** A key-value store for text. */
  readonly storage?: StoragePort;
  /** Named exclusive locks. */
  readonly locks?: LocksPort;
  /** Shares concurrency and rate limits. */
  readonly limits?: LimitsPort;
  /** Publish and subscribe. */
  readonly channel?: ChannelPort;
}

/**
 * Returns the given port of `backend`.
 * @param user The function or plugin that needs the port, for the error message.
 * @throws TypeError if the backend lacks the port.
 */
export function requirePort<Port extends Exclude<keyof Backend, "name">>(
  backend: Backend | undefined,
  port: Port,
  user: string,
): NonNullable<Backend[Port]> {
  const found = backend?.[port];
  if (found) return found;
  const problem = backend?.name ? `, which ${backend.name} lacks` : "";
  throw new TypeError(
    `Headgate: ${user} needs a backend with the ${port} port${problem}. Pass a backend that has it.`,
  );
}
