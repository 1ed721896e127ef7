import { check, isolate } from "headgate/kit";
import { requireSync } from "../../core/internal";

/** Focus and connectivity where there is no page to tell of them, as in React Native. */
export interface AppEnvironment {
  /** Whether the user can see the app now. */
  isVisible(): boolean;
  /** Whether the network may be reachable now. */
  isOnline(): boolean;
  /** Calls `onChange` whenever either may have changed. Returns a function that stops this. */
  subscribe(onChange: () => void): () => void;
}

/** What the plugins know of the page, or of the app that stands for one. */
export interface PageState {
  isVisible(): boolean;
  isOnline(): boolean;
  /**
   * Calls `listener` with the type of each `focus`, `online` and `visibilitychange` event. Returns a
   * function that stops listening.
   */
  listen(listener: (type: string) => void): () => void;
}

/** Where there is no page, it is always visible and online, and has no events. */
const realPage: PageState = {
  isVisible: () => globalThis.document?.visibilityState !== "hidden",
  isOnline: () => globalThis.navigator?.onLine !== false,
  listen(listener) {
    const scope = globalThis.window ?? globalThis;
    const targets = { focus: scope, online: scope, visibilitychange: globalThis.document };
    const removals = Object.entries(targets).map(([type, target]) => {
      const onEvent = (): void => listener(type);
      // React Native has a window without events.
      target?.addEventListener?.(type, onEvent);
      return () => target?.removeEventListener?.(type, onEvent);
    });
    return () => removals.forEach((remove) => remove());
  },
};

/**
 * The state of `environment`, or else of the real page.
 * @throws TypeError if `environment` lacks a method.
 */
export function pageStateOf(environment: AppEnvironment | undefined): PageState {
  if (environment === undefined) return realPage;
  for (const method of ["isVisible", "isOnline", "subscribe"] as const) {
    check(typeof environment?.[method] === "function", `environment.${method}`, "a function");
  }

  /** A method that fails is logged, and holds nothing up. */
  const ask = (method: "isVisible" | "isOnline"): boolean =>
    isolate(() => requireSync(environment[method](), `environment.${method}`)) ?? true;
  const read = (): Record<string, boolean> => ({
    online: ask("isOnline"),
    focus: ask("isVisible"),
  });

  return {
    isVisible: () => ask("isVisible"),
    isOnline: () => ask("isOnline"),
    listen(listener) {
      let last = read();
      function onChange(): void {
        const before = last;
        last = read();
        for (const type in last) if (last[type] && !before[type]) listener(type);
      }
      const stop = isolate(() =>
        requireSync(environment.subscribe(onChange), "environment.subscribe"),
      );
      return () => void isolate(() => stop?.());
    },
  };
}
