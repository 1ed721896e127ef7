// A small hash router for all four apps. A real app would use its framework's.

const listeners = new Set<() => void>();
/** How far each list was scrolled, by its address. */
const scrollPositions = new Map<string, number>();
const readAddress = (): string => location.hash || "#/";
let address = readAddress();
let lastList = "#/";

/** The current screen: the part of the address between `#/` and `?`. The list's is empty. */
export const getRoute = (): string => address.slice(2).replace(/\?.*/, "");

/** The part of the address after `?`. */
export const getQuery = (): string => address.replace(/^[^?]*\??/, "");

/** The address of the list that the user last left, with its search and filter. */
export const getListLink = (): string => lastList;

/** Changes the query in place, so that Back does not step through each keystroke. */
export function setQuery(query: string): void {
  history.replaceState(null, "", `#/${getRoute()}${query && "?"}${query}`);
  update();
}

/** Opens the top of the plain list, where a new issue is. */
export function showNewestIssues(): void {
  scrollPositions.delete("#/");
  location.hash = "/";
}

/** Calls `listener` when the address changes. Returns the function that stops it. */
export function onRouteChange(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

function update(): void {
  address = readAddress();
  for (const listener of listeners) listener();
}

// The browser would scroll before the list has rendered.
history.scrollRestoration = "manual";

addEventListener("hashchange", () => {
  if (getRoute() === "") {
    lastList = address;
    scrollPositions.set(address, scrollY);
  }
  // As after a page load, the keyboard starts from the top.
  document.querySelector("main")?.focus({ preventScroll: true });
  update();
  // By the next frame the screen has rendered, and a list has all its pages from the cache.
  requestAnimationFrame(() => scrollTo(0, scrollPositions.get(address) ?? 0));
});
