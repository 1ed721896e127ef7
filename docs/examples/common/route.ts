/** The current screen: the part of the address after `#/`. */
export const getRoute = (): string => location.hash.slice(2);

export function navigate(route: string): void {
  location.hash = `/${route}`;
}

/** Calls `listener` when the screen changes. Returns the function that stops it. */
export function onRouteChange(listener: () => void): () => void {
  function change(): void {
    // As after a page load, the keyboard and the scroll position start from the top.
    document.querySelector("main")?.focus({ preventScroll: true });
    scrollTo(0, 0);
    listener();
  }
  addEventListener("hashchange", change);
  return () => removeEventListener("hashchange", change);
}
