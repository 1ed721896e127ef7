import type { StoragePort } from "headgate/flow";
import { isPromise, type Awaitable } from "headgate/kit";
import { within } from "../../internal/within";

/** Milliseconds after which a change that hangs stops holding up later calls. */
const PATIENCE = 10_000;

/**
 * Makes calls to `storage` take effect in the order they were made, awaited or not: a write that
 * is under way at a sign-out must not land after the `clear`. Synchronous storage stays so.
 */
export function keepInOrder(storage: StoragePort): StoragePort {
  const changes = new Map<string, Promise<unknown>>();
  const clears = new Map<string, Promise<unknown>>();

  const pendingFor = (key: string): Promise<unknown>[] => {
    const pending = changes.has(key) ? [changes.get(key)!] : [];
    for (const [prefix, done] of clears) if (key.startsWith(prefix)) pending.push(done);
    return pending;
  };

  const behind = <Value>(
    pending: Promise<unknown>[],
    call: () => Awaitable<Value>,
  ): Awaitable<Value> => (pending.length ? Promise.all(pending).then(call) : call());

  const track = (
    register: Map<string, Promise<unknown>>,
    key: string,
    change: Awaitable<void>,
  ): Awaitable<void> => {
    if (isPromise(change)) {
      const forget = (): unknown => register.get(key) === done && register.delete(key);
      const done = within(change, PATIENCE, "the storage").then(forget, forget);
      register.set(key, done);
    }
    return change;
  };

  const change = (key: string, call: () => Awaitable<void>): Awaitable<void> =>
    track(changes, key, behind(pendingFor(key), call));

  return {
    get: (key) => behind(pendingFor(key), () => storage.get(key)),
    set: (key, value, lifetime) => change(key, () => storage.set(key, value, lifetime)),
    delete: (key) => change(key, () => storage.delete(key)),
    clear(prefix) {
      const pending = pendingFor(prefix);
      for (const [key, done] of changes) if (key.startsWith(prefix)) pending.push(done);
      return track(
        clears,
        prefix,
        behind(pending, () => storage.clear(prefix)),
      );
    },
  };
}
