/** Whether this runs in a page. A server, a worker and React Native have no document. */
export function isInBrowser(): boolean {
  return typeof document === "object";
}

/** Whether this runs anywhere in a browser. */
export function isPageOrWebWorker(): boolean {
  // Cloudflare's servers may have `importScripts` too, but no `location`.
  return isInBrowser() || ("importScripts" in globalThis && "location" in globalThis);
}

/**
 * Whether this is workerd, the runtime of Cloudflare Workers. There, timers, I/O and abort signals
 * belong to one incoming request, and end with it.
 */
export function isWorkerd(): boolean {
  return "WebSocketPair" in globalThis;
}

/** Whether this is React Native, whose web classes are partial ones of its own. */
export function isReactNative(): boolean {
  return globalThis.navigator?.product === "ReactNative";
}

/** Whether an HTTP cache stands before the server: a browser's, or that of iOS or Android. */
export function hasHttpCache(): boolean {
  return isPageOrWebWorker() || isReactNative();
}

/** What tells `fn` from functions that do something else: its source, which Hermes hides, or itself. */
export function identifyFunction(fn: object): string | object {
  return isReactNative() ? fn : String(fn);
}
