/** Whether the page is visible. Always true where there is no document. */
export function isVisible(): boolean {
  return globalThis.document?.visibilityState !== "hidden";
}

/** Whether the network may be reachable. Always true outside a browser. */
export function isOnline(): boolean {
  return globalThis.navigator?.onLine !== false;
}

/**
 * Calls `listener` with the type of each `focus`, `online` and `visibilitychange` event. It does
 * nothing where there is no page. Returns a function that stops listening.
 */
export function listenToPage(listener: (type: string) => void): () => void {
  const scope = globalThis.window ?? globalThis;
  const targets = { focus: scope, online: scope, visibilitychange: globalThis.document };
  const removals = Object.entries(targets).map(([type, target]) => {
    const onEvent = (): void => listener(type);
    // React Native has a window without events.
    target?.addEventListener?.(type, onEvent);
    return () => target?.removeEventListener?.(type, onEvent);
  });
  return () => removals.forEach((remove) => remove());
}
