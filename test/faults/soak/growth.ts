import { Headgate } from "headgate";
import {
  adaptivePlugin,
  cachePlugin,
  deduplicationPlugin,
  invalidationPlugin,
  optimisticPlugin,
  pollingPlugin,
  prefetchPlugin,
  rateLimitPlugin,
  refetchPlugin,
  retryPlugin,
  throttlePlugin,
} from "headgate/plugins";
import { setImmediate as turn } from "node:timers/promises";

/** Enough steps to fill the store twice over. */
const WARM_UP = 5000;

/** A client that keeps 1,000 entries, whose every request is answered in-process with its own URL. */
export function createClient() {
  // Node's own `Response` would take most of the run's time, for a stream that nothing needs.
  const fetch = async (url: string) =>
    ({
      ok: true,
      status: 200,
      headers: new Headers(),
      arrayBuffer: async () => Buffer.from(`{"url":"${url}"}`),
    }) as unknown as Response;
  return new Headgate("/api", { fetch, maxEntries: 1000 }).use([
    adaptivePlugin(),
    cachePlugin({ staleTime: 60_000 }),
    deduplicationPlugin(),
    invalidationPlugin(),
    optimisticPlugin(),
    pollingPlugin(),
    prefetchPlugin(),
    rateLimitPlugin(),
    refetchPlugin(),
    retryPlugin(),
    throttlePlugin(),
  ]);
}

async function liveMegabytes() {
  // What finalizers hold is freed only by a later collection.
  for (let round = 0; round < 2; round++) {
    gc!();
    await turn();
  }
  return process.memoryUsage().heapUsed / 1e6;
}

/**
 * By how many megabytes the heap has grown, at its worst of ten looks, over `count` steps that
 * follow a warm-up. Steps run 20 at a time.
 */
export async function measureGrowth(count: number, step: (index: number) => Promise<void>) {
  let index = 0;
  async function advance(steps: number) {
    for (const end = index + steps; index < end; await turn()) {
      await Promise.all(Array.from({ length: 20 }, () => step(index++)));
    }
  }
  await advance(WARM_UP);
  const warm = await liveMegabytes();
  let growth = -Infinity;
  for (let look = 0; look < 10; look++) {
    await advance(count / 10);
    const grown = (await liveMegabytes()) - warm;
    console.error(`     after ${index - WARM_UP}: ${grown.toFixed(2)} MB`);
    growth = Math.max(growth, grown);
  }
  return growth;
}

/** Mounts that are told apart by `index`: every tenth leaves before its answer has come. */
export const leavesEarly = (index: number) => index % 10 === 0;

/** Half of all mounts share a few keys, and each of the rest has its own. */
export const idFor = (index: number) => (index % 2 ? index % 50 : index);

/** Waits until `element` shows the answer for order `id`. */
export async function untilShown(element: Element, id: number) {
  for (let turns = 0; element.textContent !== `/api/orders/${id}`; turns++) {
    if (turns > 20_000) throw new Error(`order ${id} shows "${element.textContent}"`);
    await turn();
  }
}
