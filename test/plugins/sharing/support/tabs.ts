import { readFileSync } from "node:fs";
import {
  observeRead,
  type AnyClient,
  type Backend,
  type ClientEvent,
  type StoragePort,
} from "headgate";
import { memoryBackend } from "headgate/backends";
import { cachePlugin, deduplicationPlugin, invalidationPlugin } from "headgate/plugins";
import { afterEach, beforeEach, vi } from "vitest";

export const fixture = (name: string) =>
  readFileSync(new URL(`../fixtures/${name}`, import.meta.url), "utf8");

export function useFakeTimers() {
  beforeEach(() => void vi.useFakeTimers({ now: new Date("2030-01-01T00:00:00Z") }));
  afterEach(() => void vi.useRealTimers());
}

export const basics = (staleTime = 60_000) => [
  cachePlugin({ staleTime }),
  invalidationPlugin(),
  deduplicationPlugin(),
];

export const delay = (milliseconds: number) =>
  new Promise<void>((resolve) => setTimeout(resolve, milliseconds));

export const never = () => new Promise<never>(() => {});

/** A memory backend whose stored texts and messages can be looked at. */
export function openBackend() {
  const backend = memoryBackend();
  const keys = new Set<string>();
  const messages: [topic: string, text: string][] = [];
  const storage: StoragePort = {
    ...backend.storage,
    set: (key, ...rest) => (keys.add(key), backend.storage.set(key, ...rest)),
  };
  const publish = (topic: string, text: string) => {
    messages.push([topic, text]);
    return backend.channel.publish(topic, text);
  };
  const stored = (part = "") =>
    [...keys]
      .map((key) => [key, backend.storage.get(key) as string] as const)
      .filter(([key, text]) => text && key.includes(part));
  return { ...backend, storage, channel: { ...backend.channel, publish }, messages, stored };
}

/** One tab's view of `backend`, in which each call and message takes `lag()` milliseconds. */
export function lagging(backend: Required<Backend>, lag: (what: string) => number): Backend {
  const { storage, channel } = backend;
  const later = <Value>(what: string, call: () => Value) => delay(lag(what)).then(call);
  let delivered = Promise.resolve();
  return {
    ...backend,
    storage: {
      get: (key) => later("get", () => storage.get(key)),
      set: (key, ...rest) => later("set", () => storage.set(key, ...rest)),
      delete: (key) => later("delete", () => storage.delete(key)),
      clear: (prefix) => later("clear", () => storage.clear(prefix)),
    },
    channel: {
      publish: channel.publish,
      subscribe: (topic, listener, onGap) =>
        channel.subscribe(
          topic,
          (text) => {
            const due = delay(lag("message"));
            delivered = delivered.then(() => due).then(() => listener(text));
          },
          onGap,
        ),
    },
  };
}

/** Mounts a reader of `route`. */
export function mount(client: AnyClient, route = "orders", options = {}) {
  const observer = observeRead(client, (api) => api(route as never).GET(), options) as {
    subscribe(listener: () => void): () => void;
    getSnapshot(): { data: unknown; stale: boolean; fetching: boolean; error?: Error };
  };
  const shown: unknown[] = [];
  const stop = observer.subscribe(() => shown.push(observer.getSnapshot().data));
  return { state: observer.getSnapshot, shown, stop };
}

export function eventsOf(client: AnyClient, type: ClientEvent["type"]) {
  const events: ClientEvent[] = [];
  client.host.on((event) => event.type === type && events.push(event));
  return events;
}
