import type { Host, Plugin, Result, WatchedObserver } from "headgate";
import {
  after,
  captureContext,
  checkNumbers,
  isolate,
  isPromise,
  now,
  startTimer,
  type AsyncContext,
} from "headgate/kit";
import { isOnline, isVisible, listenToPage } from "./internal/page-state";
import { ROUND_PRIORITY, shareRounds } from "./internal/rounds";

declare module "headgate" {
  interface PluginObserverOptions<Data, ErrorBody> {
    /**
     * Milliseconds from the end of one load to the start of the next, or a function of the last
     * result that gives them. `false` and 0 mean no polling, which is the default.
     */
    pollingInterval?:
      number | false | ((result: Result<Data, ErrorBody>) => number | false | undefined);
  }
}

/** The polling of one key. */
interface Poll {
  /** Adds an observer, and returns the function that takes it out. */
  add(observer: WatchedObserver): () => void;
  /** Works out again when the next round is due. */
  review(): void;
}

function checkInterval(pollingInterval: unknown): void {
  if (pollingInterval !== false) checkNumbers({ pollingInterval });
}

/** `Infinity` when the observer does not poll now. A function that throws stops its polling. */
function intervalOf({ request }: WatchedObserver, result: Result | undefined): number {
  const { pollingInterval: option } = request.options;
  const interval = isolate(() => {
    const given = typeof option === "function" ? result && option(result) : option;
    checkInterval(given);
    return given;
  });
  return interval || Infinity;
}

function createPoll({ store }: Host, key: string, onEmpty: () => void): Poll {
  const pollers = new Map<WatchedObserver, AsyncContext>();
  // Observers that do not poll count too: their loads are as good as a poll's.
  const fetching = new Set<WatchedObserver>();
  let members = 0;
  let last: Result | undefined;
  // The entry's version when `last` came, which tells whether the data has changed since.
  let lastVersion: number | undefined;
  let hasLoaded = false;
  let endedAt = now();
  let isScheduled = false;
  let reviews = 0;
  let cancelTimer: (() => void) | undefined;

  function plan(): void {
    isScheduled = false;
    if (fetching.size || !pollers.size || !isVisible() || !isOnline()) return;
    const entry = store.get(key);
    // Data also comes by no load of these observers: hydration, a direct call, `setData`, another tab.
    const isNewer = entry?.status && (!last || entry.version !== lastVersion);
    const stored = isNewer ? store.read(entry, false) : undefined;
    // After a sign-out without a refetch, there is no load to repeat.
    if (!hasLoaded && !last && !stored) return;
    const observers = [...pollers.keys()];
    const planned = reviews;
    const intervals = observers.map((observer) => {
      // Stored data has not been through the reader's schema.
      const result = observer.request.options.schema ? (last ?? stored) : (stored ?? last);
      return pollers.get(observer)!.run(() => intervalOf(observer, result));
    });
    const known = intervals.some(isPromise) ? Promise.all(intervals) : (intervals as number[]);
    void after(known, (all) => {
      if (planned !== reviews) return;
      const round = observers.filter((_, index) => all[index]! < Infinity);
      schedule(
        round,
        all.reduce((least, interval) => Math.min(least, interval), Infinity),
      );
    });
  }

  function schedule(round: WatchedObserver[], shortest: number): void {
    const { retryAt = 0 } = (last?.error ?? {}) as { retryAt?: number };
    const poll = (): void => {
      // Going offline is not listened for. Coming back is.
      if (!isVisible() || !isOnline()) return;
      endedAt = now();
      for (const observer of round) void observer.refetch("poll", true);
      review();
    };
    cancelTimer = startTimer(
      poll,
      Math.max(endedAt + shortest - now(), retryAt - Date.now()),
      true,
    );
  }

  /** Plans once for all the changes of a tick, however many observers there are. */
  function review(): void {
    cancelTimer?.();
    reviews++;
    if (isScheduled || !pollers.size) return;
    isScheduled = true;
    queueMicrotask(plan);
  }

  return {
    review,
    add(observer) {
      const context = captureContext();
      let seen: Result | undefined;
      const follow = (): void => {
        if (seen !== (seen = observer.result) && seen) {
          last = seen;
          lastVersion = store.get(key)?.version;
        }
        hasLoaded ||= observer.fetching;
        if (observer.fetching) fetching.add(observer);
        else if (fetching.delete(observer)) endedAt = now();
        if (observer.request.options.pollingInterval) pollers.set(observer, context);
        else pollers.delete(observer);
        review();
      };
      const unsubscribe = observer.subscribe(follow);
      members++;
      follow();
      return () => {
        unsubscribe();
        pollers.delete(observer);
        // Its load ends with it, but may have reached the server.
        if (fetching.delete(observer)) endedAt = now();
        review();
        if (!--members) onEmpty();
      };
    },
  };
}

/**
 * Adds `pollingInterval` to read observers. A key is polled once for all its observers, at their
 * shortest interval, never during another load, and not while the page is hidden or offline.
 */
export function pollingPlugin(): Plugin<"pollingInterval"> {
  return {
    name: "polling",
    priority: ROUND_PRIORITY,
    setup(host) {
      const polls = new Map<string, Poll>();
      let stopListening: (() => void) | undefined;
      return {
        prepare({ options: { pollingInterval } }) {
          if (typeof pollingInterval !== "function") checkInterval(pollingInterval);
        },
        handle: shareRounds(host, "poll"),
        watch(observer) {
          const { key } = observer.request;
          if (!polls.size)
            stopListening = listenToPage(() => polls.forEach((poll) => poll.review()));
          const forget = (): void => {
            polls.delete(key);
            if (!polls.size) stopListening?.();
          };
          if (!polls.has(key)) polls.set(key, createPoll(host, key, forget));
          return polls.get(key)!.add(observer);
        },
      };
    },
  };
}
