/** Whether this runs in a page. A server, a worker and React Native have no document. */
export function isInBrowser(): boolean {
  return typeof document === "object";
}

let isWindow: boolean | undefined;

/**
 * Whether the global object is a browser's window, and not a server's with a DOM library. A window is
 * slow to say that it lacks a name, since any of its elements could have that id.
 */
export function isInWindow(): boolean {
  isWindow ??= isInBrowser() && typeof Window === "function" && globalThis instanceof Window;
  return isWindow;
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
  return !isInWindow() && "WebSocketPair" in globalThis;
}

/** Whether this is React Native, whose web classes are partial ones of its own. */
export function isReactNative(): boolean {
  return !isInWindow() && globalThis.navigator?.product === "ReactNative";
}

/** Whether an HTTP cache stands before the server: a browser's, or that of iOS or Android. */
export function hasHttpCache(): boolean {
  return isPageOrWebWorker() || isReactNative();
}

/** What tells `fn` from functions that do something else: its source, which Hermes hides, or itself. */
export function identifyFunction(fn: object): string | object {
  return isReactNative() ? fn : String(fn);
}
