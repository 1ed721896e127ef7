// Each library, set up as its documentation advises, behind one small interface.
import { load } from "../flow/harness.mjs";

export const BASE_URL = "http://bench.invalid";

export const itemOf = (id) => ({
  id,
  name: `Item number ${id}`,
  price: id * 1.5,
  tags: ["new", "sale"],
});

/** The in-memory `fetch` that every library is given. */
export const network = {
  requests: 0,
  async fetch(url) {
    network.requests++;
    const id = Number(url.slice(url.lastIndexOf("/") + 1));
    return new Response(JSON.stringify(itemOf(id)), {
      headers: { "content-type": "application/json" },
    });
  },
};

export async function fetchItem(id, fetch = network.fetch, baseUrl = BASE_URL) {
  const response = await fetch(`${baseUrl}/items/${id}`);
  if (!response.ok) throw new Error(`Status ${response.status}`);
  return response.json();
}

export const selectItem = (id) => (api) => api("items/:id").GET({ params: { id } });

export async function createHeadgate({ baseUrl = BASE_URL, fetch = network.fetch } = {}) {
  const { Headgate } = await load(".");
  const { cachePlugin, deduplicationPlugin, invalidationPlugin, retryPlugin } =
    await load("./plugins");
  return new Headgate(baseUrl, { fetch, maxEntries: Infinity }).use([
    cachePlugin({ staleTime: Infinity }),
    deduplicationPlugin(),
    invalidationPlugin(),
    retryPlugin(),
  ]);
}

export async function createQueryClient() {
  const { notifyManager, QueryClient } = await import("@tanstack/query-core");
  // Its default scheduler is a timer, which would make it unfairly slow.
  notifyManager.setScheduler(queueMicrotask);
  return new QueryClient({ defaultOptions: { queries: { staleTime: Infinity } } });
}

export const queryOf = (id) => ({ queryKey: ["items", { id }], queryFn: () => fetchItem(id) });

/** `read(id)` resolves to something that `dataOf` takes the item from, so no wrapper adds an await. */
export const caches = {
  async headgate() {
    const client = await createHeadgate();
    return {
      read: (id) => client.api("items/:id").GET({ params: { id } }),
      dataOf: (result) => result.data,
      invalidate: (id) => client.invalidate(`items/${id}`),
    };
  },
  async tanstack() {
    const client = await createQueryClient();
    return {
      read: (id) => client.fetchQuery(queryOf(id)),
      dataOf: (data) => data,
      invalidate: (id) => client.invalidateQueries({ queryKey: queryOf(id).queryKey }),
    };
  },
  async floor() {
    const map = new Map();
    const fill = async (id) => map.set(`items/${id}`, await fetchItem(id)).get(`items/${id}`);
    return {
      read: (id) => map.get(`items/${id}`) ?? fill(id),
      dataOf: (data) => data,
      invalidate: (id) => map.delete(`items/${id}`),
    };
  },
};

export function assert(condition, what) {
  if (!condition) throw new Error(`The case checked itself and failed: ${what}`);
}

/** Microseconds for each of `count` operations that `work` performs. */
export async function timeEach(count, work) {
  const started = performance.now();
  await work();
  return ((performance.now() - started) * 1000) / count;
}
