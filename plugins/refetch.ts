import type { Plugin, WatchedObserver } from "headgate";
import { check, now } from "headgate/kit";
import { warnOfUnknownOptions } from "../core/internal";
import { pageStateOf, type AppEnvironment } from "./internal/page-state";
import { shareRefetches } from "./internal/shared-refetch";
import { REFETCH_PRIORITY } from "./priorities";

declare module "headgate" {
  interface PluginObserverOptions {
    /** When this reader refetches stale data; a boolean sets both. Default: the plugin's. */
    refetch?: boolean | RefetchConfig;
  }
}

/** When stale data is refetched. */
export interface RefetchConfig {
  /** When the window gains focus or the page becomes visible. Default true. */
  onFocus?: boolean;
  /** When the network comes back. Default true. */
  onReconnect?: boolean;
}

/** The configuration of {@link refetchPlugin}. */
export interface RefetchPluginConfig extends RefetchConfig {
  /** What tells of focus and connectivity. Default: the page, if there is one. */
  environment?: AppEnvironment;
}

/** Milliseconds within which a focus event and a visibility event count as one return to the page. */
const MAX_EVENT_PAIR_GAP = 500;

function checkConfig(config: RefetchConfig): void {
  for (const option of ["onFocus", "onReconnect"] as const) {
    check(typeof (config[option] ?? true) === "boolean", option, "true or false");
  }
}

/**
 * Refetches the stale data of mounted readers when the user or the network comes back.
 *
 * It skips keys that are already loading. A focus event and a visibility event together count once.
 * Without a window or an `environment`, it does nothing.
 */
export function refetchPlugin(config: RefetchPluginConfig = {}): Plugin<"refetch"> {
  warnOfUnknownOptions("refetchPlugin", config, ["onFocus", "onReconnect", "environment"]);
  checkConfig(config);
  const page = pageStateOf(config.environment);

  function isEnabled({ request }: WatchedObserver, option: keyof RefetchConfig): boolean {
    const { refetch } = request.options;
    if (typeof refetch === "boolean") return refetch;
    return refetch?.[option] ?? config[option] ?? true;
  }

  return {
    name: "refetch",
    priority: REFETCH_PRIORITY,
    setup(host) {
      const observers = new Set<WatchedObserver>();
      let stopListening: (() => void) | undefined;
      /** The event that last caused a refetch on focus, until the next one comes. */
      let previous: { type: string; time: number } | undefined;

      function refetchStale(cause: string, option: keyof RefetchConfig): void {
        const all = [...observers];
        const fetchingKeys = new Set(
          all.filter(({ fetching }) => fetching).map(({ request }) => request.key),
        );
        const due = all.filter(
          (observer) =>
            isEnabled(observer, option) &&
            !fetchingKeys.has(observer.request.key) &&
            !host.isFresh(observer.request),
        );
        for (const observer of due) void observer.refetch(cause);
      }

      function onPageEvent(type: string): void {
        if (type === "online") {
          refetchStale("reconnect", "onReconnect");
          return;
        }
        // Switching back to a tab fires both `visibilitychange` and `focus`.
        const isSecondOfPair =
          previous && previous.type !== type && now() - previous.time < MAX_EVENT_PAIR_GAP;
        if (isSecondOfPair || !page.isVisible() || !page.isOnline()) {
          previous = undefined;
          return;
        }
        previous = { type, time: now() };
        refetchStale("focus", "onFocus");
      }

      return {
        prepare({ options: { refetch = true } }) {
          if (typeof refetch === "boolean") return;
          check(refetch && typeof refetch === "object", "refetch", "true, false or an object");
          checkConfig(refetch);
        },
        handle: shareRefetches(host, "focus", "reconnect"),
        watch(observer) {
          if (observers.size === 0) stopListening = page.listen(onPageEvent);
          observers.add(observer);
          return () => {
            observers.delete(observer);
            if (observers.size === 0) stopListening?.();
          };
        },
      };
    },
  };
}
