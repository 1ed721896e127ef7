import { floorOf } from "./data";
import { PAGES, RESOURCES } from "./resources";
import type { Attempt, World } from "./world";

const PATTERNS_OF = new Map([...RESOURCES, ...PAGES].map(({ name, patterns }) => [name, patterns]));

/** The cache keeps one response for a URL. The server varies by language alone, and says so. */
const urlOf = (resource: string) => resource.replace(" in fr", "");

/** Keeps a response. */
export function storeInBrowser({ browserCache, setup }: World, { exchange, cacheMode }: Attempt) {
  const { method, status, body, resource, serial, noStore, isFromBrowser } = exchange;
  if (method !== "GET" || status !== 200 || !body) return;
  if (isFromBrowser || cacheMode === "no-store") return;
  // Of two that cross, a browser may keep either. A client can only know if both are its own.
  const keepsLastToArrive = setup.sites === 1 && setup.chance % 2;
  if (serial < (browserCache.get(urlOf(resource))?.serial ?? 0) && !keepsLastToArrive) return;
  if (noStore) browserCache.delete(urlOf(resource));
  else browserCache.set(urlOf(resource), body);
}

/** Answers from the browser's cache where a browser might, and checks that this does no harm. */
export function answerFromBrowser(world: World, { exchange, site, request, cacheMode }: Attempt) {
  const stored = world.browserCache.get(urlOf(exchange.resource));
  if (exchange.method !== "GET" || stored?.resource !== exchange.resource) return;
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
