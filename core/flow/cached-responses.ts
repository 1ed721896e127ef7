import { remember } from "../platform/remember";
import { isPageOrWebWorker } from "../platform/runtime";
import { parseHttpDate, readQuotas } from "../http/server-wait";
import { now } from "../platform/time";
import { locate } from "./grouping";

/** Milliseconds by which a new response's `Date` may lag: it is rounded down, and servers reuse it. */
const DATE_LAG = 2000;

/** A response to a `GET` or `HEAD`. */
export interface Answer {
  url: string;
  status: number;
  headers: Headers;
  /** Milliseconds since its request was sent. */
  took: number;
}

/** Milliseconds for which an HTTP cache may answer with this response without asking the server. */
function lifetimeOf({ status, headers }: Answer): number {
  const control = headers.get("cache-control") ?? "";
  if (status >= 300 || /\bno-(store|cache)\b/i.test(control)) return 0;
  const [maxAge, grace] = ["max-age", "stale-while-revalidate"].map(
    (name) => RegExp(`\\b${name}="?(\\d+)`, "i").exec(control)?.[1],
  );
  if (maxAge) return (Number(maxAge) + Number(grace ?? 0)) * 1000;
  return headers.has("expires") || headers.has("last-modified") ? Infinity : 0;
}

/**
 * Makes a function that says whether a response seems to come from a cache. A browser's own cache
 * adds no `Age`, so it goes by the URL's last response, and by the `Date`.
 */
export function detectCachedResponses(): (answer: Answer) => boolean {
  const lastByUrl = new Map<string, { text: string; expiresAt: number }>();
  /** By origin, how far the server's clock is behind ours at most. */
  const clocks = new Map<string, { lag: number }>();

  return (answer) => {
    const { url, headers, took } = answer;
    const lifetime = lifetimeOf(answer);
    const lag = Date.now() - took - parseHttpDate(headers.get("date"));
    const clock = remember(clocks, locate(url).origin, () => ({ lag: Infinity }));
    const isClockKnown = clock.lag < Infinity;
    const age = lag - (isClockKnown ? clock.lag : 0);
    if (!lifetime || age > lifetime + DATE_LAG) {
      if (!isNaN(lag)) clock.lag = lag;
      return false;
    }
    // Not all of them, since a cache drops those that are about the connection.
    const text = [...headers].filter(([name]) => /^date$|limit/.test(name)).join("\n");
    const last = remember(lastByUrl, url, () => ({ text: "", expiresAt: 0 }));
    // Without a date, only a browser's cache is likelier than a server that says the same twice.
    const mayRepeat = (!isNaN(lag) || isPageOrWebWorker()) && now() < last.expiresAt;
    const isRepeat = mayRepeat && last.text === text;
    if (!isRepeat) Object.assign(last, { text, expiresAt: now() + lifetime });
    // Our own clock may be wrong, so it counts only against a quota that would be over by now.
    const isOld = isClockKnown
      ? age > DATE_LAG
      : isPageOrWebWorker() && readQuotas(headers).some(({ reset }) => age > reset + DATE_LAG);
    if (!isRepeat && !isOld && lag < clock.lag) clock.lag = lag;
    return isRepeat || isOld;
  };
}
