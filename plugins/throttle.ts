import {
  failure,
  type CallEvent,
  type Next,
  type Plugin,
  type Request,
  type Result,
  type WatchedObserver,
} from "headgate";
import {
  after,
  checkNumbers,
  createFlights,
  isValid,
  now,
  sleep,
  startTimer,
  type Awaitable,
} from "headgate/kit";
import { watchIncomingRequest } from "../core/internal";
import { addUnder, type SetsByKey } from "./internal/sets-by-key";
import { THROTTLE_PRIORITY } from "./priorities";

declare module "headgate" {
  interface PluginReadOptions {
    /**
     * Lets one request for this key reach the network in this many milliseconds. Default: no limit.
     * The window runs from a request's admission until this long after it is sent. A throttled call
     * without cached data joins the request in flight only if that began after the last
     * invalidation.
     */
    throttle?: number;
  }
  interface EventFields {
    /** The throttle kept a call from the network until `retryAt`, in epoch milliseconds. */
    throttle: CallEvent & { retryAt: number };
  }
}

/** The causes of a reader's first load of a key, which nothing else would repeat. */
const FIRST_LOADS = ["mount", "change", "owner"];

/** The time during which one key may not be requested again. */
interface ThrottleWindow {
  /** That of the observers that may wait for its end. */
  group: string;
  /** In milliseconds. */
  duration: number;
  /** On the monotonic clock. It is unknown until the request that opened the window is sent. */
  endsAt?: number;
  /** A call was denied data that it needs, so the key's observers refetch when the window ends. */
  needsRefetch?: boolean;
  cancelTimer?: () => void;
}

/** Milliseconds until `window` ends. All of it is left while its request has not been sent. */
function timeLeftIn({ endsAt, duration }: ThrottleWindow): number {
  return (endsAt ?? now() + duration) - now();
}

/** Without a scope, an observer's request may go out with newer credentials, and so under another key. */
function groupOf({ scope, signature, key }: Request): string {
  return scope === undefined ? signature : key;
}

/** Whether `result` may be what the throttle gave in place of a response. */
function wasHeldBack(result: Result | undefined): boolean {
  if (result?.ok) return result.source === "cache" && result.stale;
  return result?.error.kind === "refused" && result.error.reason === "throttled";
}

/** Adds the `throttle` option: one request for each key in each window, whatever asks for it. */
export function throttlePlugin(): Plugin<"throttle"> {
  return {
    name: "throttle",
    priority: THROTTLE_PRIORITY,
    setup(host) {
      const flights = createFlights(host);
      const windows = new Map<string, ThrottleWindow>();
      const observers: SetsByKey<WatchedObserver> = new Map();

      function closeWindow(key: string, window: ThrottleWindow): void {
        if (windows.get(key) === window) windows.delete(key);
        if (!window.needsRefetch) return;
        const isStored = host.store.get(key)?.hasData;
        for (const observer of [...(observers.get(window.group) ?? [])]) {
          const { result } = observer;
          if (observer.request.key !== key && !wasHeldBack(result)) continue;
          const hasOwnResponse = result?.ok && result.source === "network" && !result.stale;
          // A response that was not stored reached only this observer. Leave the next window to the
          // observers that have none.
          if (!isStored && hasOwnResponse) continue;
          void observer.refetch("throttle");
        }
      }

      /** Lets `request` through, and throttles its key for `duration` from when it is sent. */
      function openWindow(request: Request, next: Next, duration: number): Awaitable<Result> {
        const { key } = request;
        const window: ThrottleWindow = { group: groupOf(request), duration };

        function closeAfter(delay: number): void {
          window.cancelTimer?.();
          window.endsAt = now() + delay;
          window.cancelTimer = startTimer(() => closeWindow(key, window), delay, true);
        }

        // On workerd, the incoming request may end before the call is sent and a timer is set.
        const stopWatching = watchIncomingRequest({
          onEnd() {
            if (window.endsAt === undefined) closeWindow(key, window);
          },
        });
        const send: Next = (shared) =>
          after(next(shared.with({ onSend: () => closeAfter(duration) })), (result) => {
            stopWatching();
            // A request that was never sent throttles nothing. The window still closes on a timer,
            // or the observers that refetch could join this same failure before it has returned.
            if (window.endsAt === undefined) closeAfter(0);
            return result;
          });
        windows.set(key, window);
        return request.entry ? flights.start(request, send) : send(request);
      }

      /** Answers a call from the request in flight or from the store, or else refuses it. */
      function answerWithoutSending(
        request: Request,
        window: ThrottleWindow,
        retryAt: number,
      ): Awaitable<Result> {
        const { entry, cause } = request;
        if (!entry?.hasData || cause === "throttle") {
          const joined = flights.join(request);
          if (joined) return joined;
        }
        if (!isValid(entry) || FIRST_LOADS.includes(cause)) window.needsRefetch = true;
        if (entry?.hasData) return host.store.read(entry, !host.isFresh(request));
        return failure(request, "refused", `throttled to one request in ${window.duration} ms`, {
          reason: "throttled",
          retryAt,
        });
      }

      function handle(request: Request, next: Next): Awaitable<Result> {
        const { throttle } = request.options;
        if (request.kind === "write" || !throttle || request.aborted) return next(request);
        const window = windows.get(request.key);
        const timeLeft = window ? timeLeftIn(window) : 0;
        // The old window's timer can be late. When it fires, its refetches join this request.
        if (!window || timeLeft <= 0) return openWindow(request, next, throttle);
        const retryAt = Date.now() + Math.ceil(timeLeft);
        host.emit("throttle", { retryAt }, request);
        const isRetry = request.attempts > 0;
        if (isRetry) return sleep(timeLeft, request.signal).then(() => handle(request, next));
        return answerWithoutSending(request, window, retryAt);
      }

      return {
        prepare: ({ options }) => checkNumbers({ throttle: options.throttle }),
        handle,

        watch: (observer) => addUnder(observers, groupOf(observer.request), observer),

        dispose: () => windows.forEach((window) => window.cancelTimer?.()),
      };
    },
  };
}
