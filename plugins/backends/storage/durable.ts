import type { StoragePort } from "headgate/flow";
import { DURABLE_KEY_PREFIX } from "../../../core/internal";
import { withOrderedCalls } from "./ordered";

/**
 * One storage port over two, which gives the durable keys to `durable`. A `clear` reaches them only
 * if its prefix is durable too. Calls take effect in the order they were made.
 */
export function routeDurableKeys(expiring: StoragePort, durable: StoragePort): StoragePort {
  const orderedExpiring = withOrderedCalls(expiring);
  // No timeout: a slow write that landed after its key was deleted would stay for good.
  const orderedDurable = withOrderedCalls(durable, Infinity);
  const portFor = (key: string): StoragePort =>
    key.startsWith(DURABLE_KEY_PREFIX) ? orderedDurable : orderedExpiring;

  return {
    get: (key) => portFor(key).get(key),
    set: (key, value, lifetime) => portFor(key).set(key, value, lifetime),
    delete: (key) => portFor(key).delete(key),
    clear: (prefix) => portFor(prefix).clear(prefix),
  };
}
