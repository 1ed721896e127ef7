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
import {
  requireSync,
  warnOfUnknownOptions,
  type CoreEntry,
  type CoreStore,
} from "../core/internal";
import { pageStateOf, type AppEnvironment, type PageState } from "./internal/page-state";
import { shareRefetches } from "./internal/shared-refetch";
import { REFETCH_PRIORITY } from "./priorities";

declare module "headgate" {
  interface PluginObserverOptions<Data, ErrorBody> {
    /**
     * Milliseconds from the end of one load to the start of the next, or a function of the last
     * result that gives them. `false` and 0 mean no polling, which is the default.
     *
     * The function is called again when the result or the options change, so pass a new function
     * when anything else that it reads changes. It is also called when the data changes another
     * way, such as by `setData`, unless the reader has a `schema`. If it throws, the error is
     * logged and polling stops.
     */
    pollingInterval?:
      number | false | ((result: Result<Data, ErrorBody>) => number | false | undefined);
  }
}

/** The configuration of {@link pollingPlugin}. */
export interface PollingConfig {
  /** What tells of visibility and connectivity. Default: the page, if there is one. */
  environment?: AppEnvironment;
}

/** Polls one key for all its observers. */
interface Poller {
  /** Adds an observer, and returns the function that removes it. */
  add(observer: WatchedObserver): () => void;
  /** Cancels the timer, and works out again when the next poll is due. */
  reschedule(): void;
}

function checkInterval(pollingInterval: unknown): void {
  if (pollingInterval !== false) checkNumbers({ pollingInterval });
}

/**
 * The observer's interval in milliseconds, or `Infinity` if it does not poll now. That includes an
 * interval function that throws, or has no result to be called with.
 */
function intervalOf({ request }: WatchedObserver, result: Result | undefined): number {
  const { pollingInterval } = request.options;
  const interval = isolate(() => {
    if (typeof pollingInterval !== "function") {
      checkInterval(pollingInterval);
      return pollingInterval;
    }
    const returned = result ? requireSync(pollingInterval(result), "pollingInterval") : undefined;
    checkInterval(returned);
    return returned;
  });
  return interval || Infinity;
}

/** @param onEmpty Called when the last observer is removed. */
function createPoller({ store }: Host, page: PageState, key: string, onEmpty: () => void): Poller {
  /** The observers that have a `pollingInterval`, each with the async context it was added in. */
  const polling = new Map<WatchedObserver, AsyncContext>();
  /** The observers with a load in flight. Those that do not poll count too: any load delays a poll. */
  const fetching = new Set<WatchedObserver>();
  let observerCount = 0;
  let lastResult: Result | undefined;
  /** The entry's version when `lastResult` came, which tells whether the data has changed since. */
  let lastResultVersion: number | undefined;
  let hasStartedLoad = false;
  let intervalStart = now();
  let isScheduleQueued = false;
  let rescheduleCount = 0;
  let cancelTimer: (() => void) | undefined;

  /**
   * The stored response, if it is newer than `lastResult`. Data can arrive without a load by these
   * observers: from hydration, a direct call, `setData` or another tab.
   */
  function readIfNewer(): Result | undefined {
    const entry = store.get(key);
    if (!entry?.hasData) return undefined;
    if (lastResult && (entry as CoreEntry).version === lastResultVersion) return undefined;
    return store.read(entry, false);
  }

  function schedule(): void {
    isScheduleQueued = false;
    if (fetching.size > 0 || polling.size === 0 || !page.isVisible() || !page.isOnline()) return;
    const stored = readIfNewer();
    // After a sign-out without a refetch, there is no load to repeat.
    if (!hasStartedLoad && !lastResult && !stored) return;
    const observers = [...polling.keys()];
    const countAtStart = rescheduleCount;
    const answers = observers.map((observer) => {
      // Stored data has not been through the reader's schema, so such a reader prefers a result.
      const { schema } = observer.request.options;
      const result = schema ? (lastResult ?? stored) : (stored ?? lastResult);
      return polling.get(observer)!.run(() => intervalOf(observer, result));
    });
    // Entering an observer's async context may be asynchronous.
    const allAnswers = answers.some(isPromise) ? Promise.all(answers) : (answers as number[]);
    void after(allAnswers, (intervals) => {
      if (rescheduleCount !== countAtStart) return;
      const due = observers.filter((_, index) => intervals[index]! < Infinity);
      const shortest = intervals.reduce((least, interval) => Math.min(least, interval), Infinity);
      cancelTimer = startTimer(() => poll(due), delayUntilPoll(shortest), true);
    });
  }

  /** What is left of `interval`, or the wait that the last error asked for if that is longer. */
  function delayUntilPoll(interval: number): number {
    const { retryAt = 0 } = (lastResult?.error ?? {}) as { retryAt?: number };
    return Math.max(intervalStart + interval - now(), retryAt - Date.now());
  }

  function poll(observers: WatchedObserver[]): void {
    // Nothing cancels the timer when the page goes offline. The `online` event reschedules.
    if (!page.isVisible() || !page.isOnline()) return;
    intervalStart = now();
    for (const observer of observers) void observer.refetch("poll", true);
    reschedule();
  }

  /** Schedules in a microtask, so that the changes of many observers are handled at once. */
  function reschedule(): void {
    cancelTimer?.();
    rescheduleCount++;
    if (isScheduleQueued || polling.size === 0) return;
    isScheduleQueued = true;
    queueMicrotask(schedule);
  }

  function markNotFetching(observer: WatchedObserver): void {
    const wasFetching = fetching.delete(observer);
    if (wasFetching) intervalStart = now();
  }

  function add(observer: WatchedObserver): () => void {
    const context = captureContext();
    let previousResult: Result | undefined;

    function onObserverChange(): void {
      const { result } = observer;
      if (result && result !== previousResult) {
        lastResult = result;
        lastResultVersion = (store as CoreStore).get(key)?.version;
      }
      previousResult = result;
      if (observer.fetching) {
        hasStartedLoad = true;
        fetching.add(observer);
      } else {
        markNotFetching(observer);
      }
      if (observer.request.options.pollingInterval) polling.set(observer, context);
      else polling.delete(observer);
      reschedule();
    }

    const unsubscribe = observer.subscribe(onObserverChange);
    observerCount++;
    onObserverChange();
    return () => {
      unsubscribe();
      polling.delete(observer);
      // Its load is aborted, but may have reached the server, so the interval restarts.
      markNotFetching(observer);
      reschedule();
      observerCount--;
      if (observerCount === 0) onEmpty();
    };
  }

  return { add, reschedule };
}

/**
 * Adds `pollingInterval` to read observers. A key is polled once for all its observers, at their
 * shortest interval, never during another load, and not while the page is hidden or offline.
 *
 * After `reset({ refetch: false })`, polling waits until the key is loaded again. Its timer neither
 * keeps Node alive nor keeps an Angular application unstable.
 */
export function pollingPlugin(config: PollingConfig = {}): Plugin<"pollingInterval"> {
  warnOfUnknownOptions("pollingPlugin", config, ["environment"]);
  const page = pageStateOf(config.environment);
  return {
    name: "polling",
    priority: REFETCH_PRIORITY,
    setup(host) {
      const pollers = new Map<string, Poller>();
      let stopListening: (() => void) | undefined;
      return {
        prepare({ options: { pollingInterval } }) {
          if (typeof pollingInterval !== "function") checkInterval(pollingInterval);
        },
        handle: shareRefetches(host, "poll"),
        watch(observer) {
          const { key } = observer.request;
          if (pollers.size === 0) {
            stopListening = page.listen(() => pollers.forEach((poller) => poller.reschedule()));
          }
          const removePoller = (): void => {
            pollers.delete(key);
            if (pollers.size === 0) stopListening?.();
          };
          if (!pollers.has(key)) pollers.set(key, createPoller(host, page, key, removePoller));
          return pollers.get(key)!.add(observer);
        },
      };
    },
  };
}
