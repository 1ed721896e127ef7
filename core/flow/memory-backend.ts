import { onAbort } from "../platform/abort";
import { watchRequest } from "../platform/heartbeat";
import { notifyAll } from "../platform/listeners";
import { ageOf, now, type Timestamp } from "../platform/time";
import type { Backend, ChannelPort, LocksPort, StoragePort } from "../storage/backend";
import { memoryLimits } from "./limiter/memory-limits";
import { Registry } from "../platform/registry";

const MOST_RECORDS = 100_000;

interface StoredText extends Timestamp {
  readonly value: string;
  readonly lifetime: number;
}

function memoryStorage(): StoragePort {
  const hasExpired = (record: StoredText): boolean => ageOf(record) >= record.lifetime;
  const records = new Registry(hasExpired, MOST_RECORDS);
  return {
    get(key) {
      const record = records.get(key);
      if (record && !hasExpired(record)) return record.value;
      records.delete(key);
    },
    set(key, value, lifetime) {
      records.delete(key);
      records.obtain(key, () => ({ value, lifetime, updatedAt: Date.now(), receivedAt: now() }));
    },
    delete: (key) => void records.delete(key),
    clear(prefix) {
      for (const key of records.keys()) if (key.startsWith(prefix)) records.delete(key);
    },
  };
}

function memoryLocks(): LocksPort {
  /** For each lock that is held, those who wait for it. */
  const held = new Map<string, Set<() => void>>();
  const handOn = (name: string): void => {
    const [next] = held.get(name)!;
    if (next) next();
    else held.delete(name);
  };
  return {
    async run(name, work, signal) {
      signal?.throwIfAborted();
      const line = held.get(name);
      let isHolder = !line;
      let stopWaiting: (() => void) | undefined;
      const leave = (): void => {
        stopWatching();
        stopWaiting?.();
        if (isHolder) handOn(name);
        isHolder = false;
      };
      const stopWatching = watchRequest({ onEnd: leave });
      const waitInLine = (waiters: Set<() => void>): Promise<void> =>
        new Promise((resolve, reject) => {
          const enter = (): void => {
            stopWaiting!();
            isHolder = true;
            resolve();
          };
          const stopListening = onAbort(signal, () => {
            stopWaiting!();
            reject(signal!.reason);
          });
          stopWaiting = () => {
            stopListening();
            waiters.delete(enter);
          };
          waiters.add(enter);
        });
      try {
        if (line) await waitInLine(line);
        else held.set(name, new Set());
        return await work();
      } finally {
        leave();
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
      topics.set(topic, listeners.add(subscription));
      return () => {
        if (listeners.delete(subscription) && !listeners.size) topics.delete(topic);
      };
    },
  };
}

/**
 * All four ports, within one process and for whoever is given this same object. Storage and limits
 * answer synchronously. It keeps at most 100,000 records, and drops the longest unwritten first.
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
