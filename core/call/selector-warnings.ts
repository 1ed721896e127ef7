import { warnOnce } from "../platform/warn";

// Selectors run on every render, so these read the environment only after a client has.
let isWatching = false;
let depth = 0;

/** From now on, notes when a selector is running. Call it only in a development build. */
export function watchSelectors(): void {
  isWatching = true;
}

/** Notes that a selector begins, with a `step` of 1, or ends, with -1. */
export function countSelector(step: 1 | -1): void {
  try {
    if (isWatching && process.env.NODE_ENV !== "production") depth = Math.max(0, depth + step);
  } catch {
    // There is no `process`.
  }
}

/** Warns if the call that is about to be made comes from a selector. */
export function reportCallInSelector(method: string, route: string): void {
  if (!depth) return;
  warnOnce(
    `a selector made a real call to ${method} ${route}, and will again whenever it runs. ` +
      "Describe the call with the api that the selector is given, as in (api) => api(route).GET(), and not with client.api.",
  );
}
