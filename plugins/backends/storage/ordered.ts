import type { StoragePort } from "headgate/flow";
import { isPromise, type Awaitable } from "headgate/kit";
import { InFlight } from "../../../core/internal";
import { withTimeout } from "../../internal/with-timeout";

/** Milliseconds after which a write that hangs stops blocking later calls. */
const WRITE_TIMEOUT = 10_000;

type Pending = Promise<unknown>;

function runAfter<Value>(pending: Pending[], call: () => Awaitable<Value>): Awaitable<Value> {
  return pending.length > 0 ? Promise.all(pending).then(call) : call();
}

/** Keeps `write` in `inFlight` until it settles or times out, and returns it. */
function track(
  inFlight: InFlight<Pending>,
  key: string,
  write: Awaitable<void>,
  timeout: number,
): Awaitable<void> {
  if (isPromise(write)) {
    const forget = (): void => inFlight.forget(key, settled);
    const settled = withTimeout(write, timeout, "the storage").then(forget, forget);
    inFlight.set(key, settled);
  }
  return write;
}

/**
 * Makes calls to `storage` take effect in the order they were made, awaited or not: a write that is
 * in flight at sign-out must not land after the `clear`. Synchronous storage stays synchronous.
 */
export function withOrderedCalls(
  storage: StoragePort,
  timeout: number = WRITE_TIMEOUT,
): StoragePort {
  const writesByKey = new InFlight<Pending>();
  const clearsByPrefix = new InFlight<Pending>();

  /** The write and the clears in flight that affect `key`. */
  function pendingFor(key: string): Pending[] {
    const write = writesByKey.get(key);
    const pending = write ? [write] : [];
    for (const [prefix, clear] of clearsByPrefix) {
      if (key.startsWith(prefix)) pending.push(clear);
    }
    return pending;
  }

  function writeInOrder(key: string, call: () => Awaitable<void>): Awaitable<void> {
    return track(writesByKey, key, runAfter(pendingFor(key), call), timeout);
  }

  return {
    get: (key) => runAfter(pendingFor(key), () => storage.get(key)),
    set: (key, value, lifetime) => writeInOrder(key, () => storage.set(key, value, lifetime)),
    delete: (key) => writeInOrder(key, () => storage.delete(key)),
    clear(prefix) {
      const pending = pendingFor(prefix);
      for (const [key, write] of writesByKey) {
        if (key.startsWith(prefix)) pending.push(write);
      }
      const clearing = runAfter(pending, () => storage.clear(prefix));
      return track(clearsByPrefix, prefix, clearing, timeout);
    },
  };
}
