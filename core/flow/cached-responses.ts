import { remember } from "../remember";
import { parseHttpDate } from "../server-wait";
import { locate } from "./grouping";

/** Milliseconds by which a new response's `Date` may lag: it is rounded down, and servers reuse it. */
const DATE_LAG = 2000;

/** Whether an HTTP cache may answer with this response again without asking the server. */
function isReusable(headers: Headers): boolean {
  const control = headers.get("cache-control") ?? "";
  if (/\bno-(store|cache)\b/i.test(control)) return false;
  const maxAge = /\bmax-age="?(\d+)/i.exec(control)?.[1];
  if (maxAge) return Number(maxAge) > 0 || /\bstale-while-revalidate\b/i.test(control);
  return headers.has("expires") || headers.has("last-modified");
}

/**
 * Makes a function that says whether a response to a request sent at `sentAt`, in epoch
 * milliseconds, seems to come from a cache. A browser's own cache adds no `Age`, so it goes by two
 * other signs: headers that repeat the last ones for the URL, and a `Date` from before the request.
 */
export function detectCachedResponses(): (
  url: string,
  headers: Headers,
  sentAt: number,
) => boolean {
  const lastByUrl = new Map<string, { headers?: string }>();
  /** By origin, how far the server's clock is behind ours, going by responses that no cache keeps. */
  const clocks = new Map<string, { lag: number }>();

  return (url, headers, sentAt) => {
    const lag = sentAt - parseHttpDate(headers.get("date"));
    const clock = remember(clocks, locate(url).origin, () => ({ lag: 0 }));
    if (!isReusable(headers)) {
      if (!isNaN(lag)) clock.lag = lag;
      return false;
    }
    const last = remember(lastByUrl, url, () => ({}) as { headers?: string });
    const before = last.headers;
    // Not all of them, since a cache drops those that are about the connection.
    last.headers = [...headers].filter(([name]) => /^date$|limit/.test(name)).join("\n");
    return last.headers === before || lag - clock.lag > DATE_LAG;
  };
}
