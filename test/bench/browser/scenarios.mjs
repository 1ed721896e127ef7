// What is measured in Chromium. A scenario takes all its figures from one page, and lower is better.
import { setTimeout as sleep } from "node:timers/promises";
import { usedHeap } from "./browser.mjs";

const fresh = { staleTime: Infinity };
const kept = { ...fresh, gcTime: Infinity };
const dataOnly = { ...kept, notifyOnChangeProps: ["data"] };

const setUpsOf = (peer, library, list) =>
  Object.entries(list).map(([name, settings]) => ({
    peer,
    name,
    settings: { library, ...settings },
  }));

// Every set-up of a peer is measured, and for each figure its fastest counts.
const tanstack = (more) =>
  setUpsOf("TanStack", "tanstack", {
    defaults: { defaults: fresh },
    "microtask scheduler, options in the call": { query: fresh, microtasks: true },
    "the same, no gcTime, notifyOnChangeProps": { query: dataOnly, microtasks: true },
    "the same, as defaults": { defaults: dataOnly, microtasks: true },
    ...more,
  });
const swr = setUpsOf("SWR", "swr", {
  "array keys": { options: { revalidateIfStale: false } },
  "URL keys": { options: { revalidateIfStale: false }, urlKeys: true },
  "URL keys, immutable": { immutable: true, urlKeys: true },
});

/** Runs a step once the page has come to rest, as it would between a user's actions. */
async function afterRest(run, step, input) {
  await sleep(100);
  return run(step, input);
}

function invalidation(entries) {
  return async (run, devtools) => {
    await run("fill", entries);
    await devtools.send("HeapProfiler.collectGarbage");
    // Sweeping goes on after a collection, for longer in a larger heap, and would be timed too.
    await sleep(1000);
    return [await run("invalidate", entries)];
  };
}

function mounting(page, framework, peers) {
  return {
    [page]: {
      page,
      peers,
      figures: [{ label: `${framework}: first mount of 1,000 readers, µs each`, aim: 1 }],
      sample: async (run) => [await afterRest(run, "mount", 1000)],
    },
    [`${page}-cached`]: {
      page,
      peers,
      figures: [{ label: `${framework}: first mount from a filled cache, µs each`, aim: 1 }],
      async sample(run) {
        await run("fill", 1000);
        return [await afterRest(run, "mount", 1000)];
      },
    },
  };
}

/** An `aim` is the least ratio of Headgate's rate to the faster peer's. */
export const scenarios = {
  hit: {
    page: "cache",
    peers: tanstack(),
    figures: [{ label: "Awaited cache hit, µs", aim: 1.5 }],
    sample: async (run) => [await run("hit")],
  },
  "hit-listened": {
    page: "cache",
    own: { hasListener: true },
    peers: [],
    figures: [{ label: "The same with an event listener, µs" }],
    sample: async (run) => [await run("hit")],
  },
  miss: {
    page: "cache",
    peers: tanstack(),
    figures: [{ label: "Cache miss, µs", aim: 1 }],
    sample: async (run) => [await run("miss")],
  },
  invalidate: {
    page: "cache",
    peers: tanstack().slice(2),
    figures: [{ label: "Invalidating one of 10,000 entries, µs", aim: 50 }],
    sample: invalidation(10_000),
  },
  "invalidate-more": {
    page: "cache",
    peers: [],
    figures: [{ label: "The same among 100,000, µs", growth: { of: "invalidate", most: 2 } }],
    sample: invalidation(100_000),
  },
  heap: {
    page: "cache",
    peers: tanstack().slice(2),
    figures: [{ label: "Heap for an entry, bytes", aim: 1 }],
    async sample(run, devtools) {
      await run("fill", 2000);
      const before = await usedHeap(devtools);
      await run("fill", 12_000);
      const bytes = ((await usedHeap(devtools)) - before) / 10_000;
      // It fails unless every entry was kept.
      await run("fill", 12_000);
      return [bytes];
    },
  },
  react: {
    page: "react",
    peers: [...tanstack(), ...swr],
    figures: [
      { label: "React: first mount of 2,000 readers, µs each", aim: 2 },
      { label: "React: mounting them again from the cache, µs each", aim: 1 },
      { label: "React: rendering them again, µs each", aim: 2 },
      { label: "React: one update among them, µs" },
    ],
    async sample(run) {
      const first = await afterRest(run, "mount", 2000);
      await run("unmount");
      const times = [first];
      for (const step of ["mount", "render", "update"])
        times.push(await afterRest(run, step, 2000));
      return times;
    },
  },
  "react-listened": {
    page: "react",
    own: { hasListener: true },
    peers: [],
    figures: [{ label: "React: mounting them again with an event listener, µs each" }],
    async sample(run) {
      await run("mount", 2000);
      await run("unmount");
      return [await afterRest(run, "mount", 2000)];
    },
  },
  refetch: {
    page: "react",
    peers: [...tanstack().slice(2), ...swr.slice(1)],
    figures: [{ label: "React: equal refetch of a 1 MB list, ms" }],
    sample: async (run) => [(await run("refetchList")) / 1000],
  },
  ...mounting("angular", "Angular", tanstack()),
  ...mounting(
    "vue",
    "Vue",
    tanstack({ "the same, shallow": { query: { ...dataOnly, shallow: true }, microtasks: true } }),
  ),
  ...mounting("svelte", "Svelte", tanstack()),
};
