import type { Plugin, WatchedObserver } from "headgate";
import { check, now } from "headgate/kit";
import { isOnline, isVisible, listenToPage } from "./internal/page-state";
import { ROUND_PRIORITY, shareRounds } from "./internal/rounds";

declare module "headgate" {
  interface PluginObserverOptions {
    /** When this reader refetches stale data; a boolean sets both. Default: the plugin's. */
    refetch?: boolean | RefetchConfig;
  }
}

/** The configuration of {@link refetchPlugin}. */
export interface RefetchConfig {
  /** When the window gains focus or the page becomes visible. Default true. */
  onFocus?: boolean;
  /** When the network comes back. Default true. */
  onReconnect?: boolean;
}

/** Milliseconds within which a focus event and a visibility event are one return to the page. */
const SAME_RETURN = 500;

function checkConfig(config: RefetchConfig): void {
  for (const option of ["onFocus", "onReconnect"] as const) {
    check(typeof (config[option] ?? true) === "boolean", option, "true or false");
  }
}

/** Refetches the stale data of mounted readers when the user or the network comes back. */
export function refetchPlugin(config: RefetchConfig = {}): Plugin<"refetch"> {
  checkConfig(config);

  function wants({ request }: WatchedObserver, option: keyof RefetchConfig): boolean {
    const { refetch } = request.options;
    return (typeof refetch === "boolean" ? refetch : refetch?.[option]) ?? config[option] ?? true;
  }

  return {
    name: "refetch",
    priority: ROUND_PRIORITY,
    setup(host) {
      const observers = new Set<WatchedObserver>();
      let stopListening: (() => void) | undefined;
      let previous: { type: string; time: number } | undefined;

      function refetchStale(cause: string, option: keyof RefetchConfig): void {
        const all = [...observers];
        const busy = new Set(all.flatMap(({ fetching, request }) => (fetching ? request.key : [])));
        const due = all.filter(
          (observer) =>
            wants(observer, option) &&
            !busy.has(observer.request.key) &&
            !host.isFresh(observer.request),
        );
        for (const observer of due) void observer.refetch(cause);
      }

      function onPageEvent(type: string): void {
        if (type === "online") return refetchStale("reconnect", "onReconnect");
        const isEcho = previous && previous.type !== type && now() - previous.time < SAME_RETURN;
        const isBack = !isEcho && isVisible() && isOnline();
        previous = isBack ? { type, time: now() } : undefined;
        if (isBack) refetchStale("focus", "onFocus");
      }

      return {
        prepare({ options: { refetch = true } }) {
          if (typeof refetch === "boolean") return;
          check(refetch && typeof refetch === "object", "refetch", "true, false or an object");
          checkConfig(refetch);
        },
        handle: shareRounds(host, "focus", "reconnect"),
        watch(observer) {
          if (!observers.size) stopListening = listenToPage(onPageEvent);
          observers.add(observer);
          return () => {
            observers.delete(observer);
            if (!observers.size) stopListening?.();
          };
        },
      };
    },
  };
}
