/** Whether the page can be seen. Without a document, it always can. */
export function isVisible(): boolean {
  return globalThis.document?.visibilityState !== "hidden";
}

/** Whether there may be a network. Only a browser ever says no. */
export function isOnline(): boolean {
  return globalThis.navigator?.onLine !== false;
}

/**
 * Calls `listener` with the type of each event by which a page comes or goes. Where there is no
 * page it does nothing. Returns a function to stop.
 */
export function listenToPage(listener: (type: string) => void): () => void {
  const scope = globalThis.window ?? globalThis;
  const targets = { focus: scope, online: scope, visibilitychange: globalThis.document };
  const removals = Object.entries(targets).map(([type, target]) => {
    const call = (): void => listener(type);
    // React Native has a window without events.
    target?.addEventListener?.(type, call);
    return () => target?.removeEventListener?.(type, call);
  });
  return () => removals.forEach((remove) => remove());
}
