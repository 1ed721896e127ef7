import { notifyAll } from "../../platform/listeners";
import { Registry } from "../../platform/registry";
import { ageOf, now, type Timestamp } from "../../platform/time";
import { DURABLE_KEY_PREFIX, type Backend, type ChannelPort, type StoragePort } from "../backend";
import { memoryLimits } from "./limits";
import { memoryLocks } from "./locks";

const MAX_RECORDS = 100_000;

interface StoredText extends Timestamp {
  readonly value: string;
  readonly lifetime: number;
}

function memoryStorage(): StoragePort {
  const hasExpired = (record: StoredText): boolean => ageOf(record) >= record.lifetime;
  const records = new Registry(hasExpired, MAX_RECORDS);
  const durableTexts = new Map<string, string>();
  const isDurable = (key: string): boolean => key.startsWith(DURABLE_KEY_PREFIX);
  return {
    get(key) {
      if (isDurable(key)) return durableTexts.get(key);
      const record = records.get(key);
      if (record && !hasExpired(record)) return record.value;
      records.delete(key);
      return undefined;
    },
    set(key, value, lifetime) {
      if (isDurable(key)) {
        durableTexts.set(key, value);
        return;
      }
      // Deleting first moves the key to the end of the eviction order.
      records.delete(key);
      records.getOrCreate(key, () => ({
        value,
        lifetime,
        updatedAt: Date.now(),
        receivedAt: now(),
      }));
    },
    delete(key) {
      (isDurable(key) ? durableTexts : records).delete(key);
    },
    clear(prefix) {
      const table = isDurable(prefix) ? durableTexts : records;
      for (const key of table.keys()) {
        if (key.startsWith(prefix)) table.delete(key);
      }
    },
  };
}

function memoryChannel(): ChannelPort {
  const topics = new Map<string, Set<(message: string) => void>>();
  return {
    publish: (topic, message) => notifyAll(topics.get(topic) ?? [], message),
    subscribe(topic, listener) {
      const listeners = topics.get(topic) ?? new Set();
      // Wrapped, so that two subscriptions of one function end separately.
      const subscription = (message: string): void => listener(message);
      listeners.add(subscription);
      topics.set(topic, listeners);
      return () => {
        const wasSubscribed = listeners.delete(subscription);
        if (wasSubscribed && !listeners.size) topics.delete(topic);
      };
    },
  };
}

/**
 * An in-memory backend with all four ports, shared by everything that is given this same object.
 * Storage and limits are synchronous. Beyond 100,000 records, it evicts the least recently written.
 */
export function memoryBackend(): Required<Backend> {
  return {
    name: "memoryBackend",
    storage: memoryStorage(),
    locks: memoryLocks(),
    limits: memoryLimits(),
    channel: memoryChannel(),
  };
}
