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
import { watchRequest } from "../core/internal";
import { addUnder, type SetsByKey } from "./internal/sets-by-key";

declare module "headgate" {
  interface PluginReadOptions {
    /** Lets one request for this key reach the network in this many milliseconds. Default: no limit. */
    throttle?: number;
  }
  interface EventFields {
    /** The throttle kept a call from the network until `retryAt`, in epoch milliseconds. */
    throttle: CallEvent & { retryAt: number };
  }
}

/** The time during which one key may not be requested again. */
interface Window {
  length: number;
  /** On the monotonic clock. It is unknown until the admitted request is sent. */
  endsAt?: number;
  /** An observer went without data that it needs. */
  owed?: boolean;
  cancelTimer?: () => void;
}

/** Adds the `throttle` option: one request for each key in each window, whatever asks for it. */
export function throttlePlugin(): Plugin<"throttle"> {
  return {
    name: "throttle",
    priority: 100,
    setup(host) {
      const flights = createFlights(host);
      const windows = new Map<string, Window>();
      const observers: SetsByKey<WatchedObserver> = new Map();

      function end(key: string, window: Window): void {
        if (windows.get(key) === window) windows.delete(key);
        if (!window.owed) return;
        const isEmpty = !host.store.get(key)?.status;
        for (const observer of [...(observers.get(key) ?? [])]) {
          // An answer that is not stored helps nobody else, so whoever has one leaves the window to them.
          const { result } = observer;
          if (isEmpty && result?.ok && result.source === "network" && !result.stale) continue;
          void observer.refetch("throttle");
        }
      }

      function admit(request: Request, next: Next, length: number): Awaitable<Result> {
        const { key } = request;
        const window: Window = { length };
        const endIn = (delay: number): void => {
          window.cancelTimer?.();
          window.endsAt = now() + delay;
          window.cancelTimer = startTimer(() => end(key, window), delay, true);
        };
        const stopWatching = watchRequest({ onEnd: () => window.endsAt ?? end(key, window) });
        const send: Next = (shared) =>
          after(next(shared.with({ onSend: () => endIn(length) })), (result) => {
            stopWatching();
            // What never reached the network closes nothing. Those who are owed a fetch wait for a
            // timer, or they could join their own refusal on its way out.
            if (window.endsAt === undefined) endIn(0);
            return result;
          });
        windows.set(key, window);
        return request.entry ? flights.start(request, send) : send(request);
      }

      function handle(request: Request, next: Next): Awaitable<Result> {
        const { throttle } = request.options;
        if (request.kind === "write" || !throttle || request.aborted) return next(request);
        const { key, entry, cause } = request;
        const window = windows.get(key);
        const left = window ? (window.endsAt ?? now() + window.length) - now() : 0;
        // A timer can be late. When it fires, observers that are owed a fetch join this one.
        if (!window || left <= 0) return admit(request, next, throttle);
        const retryAt = Date.now() + Math.ceil(left);
        host.emit("throttle", { retryAt }, request);
        if (request.attempts) return sleep(left, request.signal).then(() => handle(request, next));
        const joined = (!entry?.status || cause === "throttle") && flights.join(request);
        if (joined) return joined;
        window.owed ||= !isValid(entry) || cause === "mount" || cause === "change";
        if (entry?.status) return host.store.read(entry, !host.isFresh(request));
        return failure(request, "refused", `throttled to one request in ${window.length} ms`, {
          reason: "throttled",
          retryAt,
        });
      }

      return {
        prepare: ({ options }) => checkNumbers({ throttle: options.throttle }),
        handle,

        watch: (observer) => addUnder(observers, observer.request.key, observer),

        dispose: () => windows.forEach((window) => window.cancelTimer?.()),
      };
    },
  };
}
