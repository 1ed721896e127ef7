// The caches, with no framework.
import { notifyManager, QueryClient } from "@tanstack/query-core";
import { client, createLoaders, createQueryClient, items, queryOf } from "../caches.mjs";
import { timeEach } from "../cases.mjs";
import { assert, expectRequests } from "../network.mjs";

const { library } = globalThis.settings;
const queryClient = createQueryClient({ notifyManager, QueryClient });
const read = createLoaders(queryClient)[library];
const dataOf = library === "headgate" ? (result) => result.data : (data) => data;
const invalidate = {
  headgate: (id) => client.invalidate(`items/${id}`),
  tanstack: (id) => queryClient.invalidateQueries({ queryKey: queryOf(id).queryKey, exact: true }),
  floor: (id) => items.delete(id),
}[library];

async function readRange(first, count, keys = Infinity) {
  for (let step = 0; step < count; step++) {
    const id = first + (step % keys);
    assert(dataOf(await read(id)).id === id, "the right item");
  }
}

async function invalidateRange(first, count) {
  for (let step = 0; step < count; step++) await invalidate(first + step);
}

globalThis.cases = {
  async fill(count) {
    await readRange(0, count);
    expectRequests(count);
  },

  async hit() {
    await readRange(0, 30_000, 1000);
    const time = await timeEach(200_000, () => readRange(0, 200_000, 1000));
    expectRequests(1000);
    return time;
  },

  async miss() {
    await readRange(0, 2000);
    const time = await timeEach(5000, () => readRange(2000, 5000));
    expectRequests(7000);
    return time;
  },

  /** Follows `fill(entries)`. */
  async invalidate(entries) {
    // TanStack Query takes milliseconds for each, so fewer give as steady a figure.
    const count = library === "tanstack" ? 30 : 2000;
    await invalidateRange(0, count);
    const time = await timeEach(count, () => invalidateRange(count, count));
    await readRange(0, 2 * count + 10);
    expectRequests(entries + 2 * count);
    return time;
  },
};
