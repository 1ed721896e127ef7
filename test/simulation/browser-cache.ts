import { floorOf } from "./data";
import { PAGES, RESOURCES } from "./resources";
import type { Attempt, World } from "./world";

const PATTERNS_OF = new Map([...RESOURCES, ...PAGES].map(({ name, patterns }) => [name, patterns]));

// The server varies by language, and says so. Nothing else but the URL is in the cache's key.

/** Keeps a response. As in a browser, an earlier request's does not replace a later one's. */
export function storeInBrowser({ browserCache }: World, { exchange, cacheMode }: Attempt) {
  const { method, status, body, resource, serial, noStore, isFromBrowser } = exchange;
  if (isFromBrowser || resource === "events") return;
  if (method !== "GET" || status !== 200 || !body || cacheMode === "no-store") return;
  if (serial < (browserCache.get(resource)?.serial ?? 0)) return;
  if (noStore) browserCache.delete(resource);
  else browserCache.set(resource, body);
}

/** Answers from the browser's cache where a browser might, and checks that this does no harm. */
export function answerFromBrowser(world: World, { exchange, site, request, cacheMode }: Attempt) {
  const stored = exchange.method === "GET" && world.browserCache.get(exchange.resource);
  if (!stored) return;
  if (cacheMode && cacheMode !== "default") return world.reach("a read passed the browser's cache");
  // It may have expired.
  if (Math.random() < 0.25) return;
  world.reach("the browser's cache answered");
  world.log?.(`#${exchange.serial} is answered by the browser's cache, with #${stored.serial}`);
  if (stored.user !== exchange.user) world.fail(4, "the browser's cache answered for another user");
  if (stored.serial <= site.heard.reset!) {
    world.fail(4, "the browser's cache answered from before a reset");
  }
  if (request!.options.force) world.fail(2, "the browser's cache answered a forced read");
  if (stored.serial <= floorOf(site.heard, PATTERNS_OF.get(exchange.resource)!)) {
    world.fail(2, "the browser's cache answered from before an invalidation");
  }
  exchange.body = { ...stored, serial: exchange.serial };
  return true;
}
