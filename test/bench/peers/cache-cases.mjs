import { fork } from "node:child_process";
import { once } from "node:events";
import { assert, caches, createHeadgate, fetchItem, network, timeEach } from "./libraries.mjs";

async function readRange({ read, dataOf }, from, count, keys = Infinity) {
  for (let step = 0; step < count; step++) {
    const id = from + (step % keys);
    assert(dataOf(await read(id)).id === id, "the right item");
  }
}

export async function hit(library) {
  const cache = await caches[library]();
  await readRange(cache, 0, 30_000, 1000);
  const time = await timeEach(200_000, () => readRange(cache, 0, 200_000, 1000));
  assert(network.requests === 1000, "one request for each key");
  return time;
}

export async function miss(library) {
  const cache = await caches[library]();
  await readRange(cache, 0, 5000);
  const time = await timeEach(10_000, () => readRange(cache, 5000, 10_000));
  assert(network.requests === 15_000, "one request for each key");
  return time;
}

export async function invalidate(library, entries) {
  const cache = await caches[library]();
  await readRange(cache, 0, entries);
  // TanStack Query takes milliseconds for each, so fewer give as steady a figure.
  const count = library === "tanstack" ? 30 : 4000;
  const run = async (from) => {
    for (let step = 0; step < count; step++) await cache.invalidate(from + step);
  };
  await run(0);
  globalThis.gc();
  // Sweeping goes on after a collection, for longer in a larger heap, and would be timed too.
  await new Promise((resolve) => setTimeout(resolve, 1000));
  const time = await timeEach(count, () => run(count));
  await readRange(cache, 0, 2 * count + 10);
  assert(network.requests === entries + 2 * count, "exactly the invalidated entries load again");
  return time;
}

export async function heapUsed() {
  // Responses are released by finalizers, which run between collections.
  for (let round = 0; round < 4; round++) {
    globalThis.gc();
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  return process.memoryUsage().heapUsed;
}

async function createSwrCache() {
  const { mutate, SWRConfig, unstable_serialize } = await import("swr");
  const { cache } = SWRConfig.defaultValue;
  const keyOf = (id) => ["items", { id }];
  return {
    read: (id) =>
      cache.get(unstable_serialize(keyOf(id)))?.data ??
      mutate(keyOf(id), fetchItem(id), { revalidate: false }),
    dataOf: (data) => data,
  };
}

/** Entries filled without components. SWR then keeps far less about each. */
export async function bareHeap(library) {
  const cache = await (library === "swr" ? createSwrCache() : caches[library]());
  await readRange(cache, 0, 1000);
  const before = await heapUsed();
  await readRange(cache, 1000, 50_000);
  const bytes = ((await heapUsed()) - before) / 50_000;
  await readRange(cache, 0, 51_000);
  assert(network.requests === 51_000, "every entry was kept");
  return bytes;
}

export async function loopback(library) {
  const server = fork(new URL("server.mjs", import.meta.url));
  try {
    const [baseUrl] = await once(server, "message");
    const client = library === "headgate" && (await createHeadgate({ baseUrl, fetch }));
    // The second floor shows what `fetch` itself charges for a request that can be cancelled.
    const send =
      library === "floor" ? fetch : (url) => fetch(url, { signal: new AbortController().signal });
    const cache = client
      ? {
          read: (id) => client.api("items/:id").GET({ params: { id } }),
          dataOf: (result) => result.data,
        }
      : { read: (id) => fetchItem(id, send, baseUrl), dataOf: (data) => data };
    const run = (from, each) =>
      Promise.all(
        Array.from({ length: 10 }, (_, lane) => readRange(cache, from + lane * each, each)),
      );
    await run(0, 400);
    return await timeEach(8000, () => run(4000, 800));
  } finally {
    server.kill();
  }
}
