// Each library's cache. `settings` is the set-up that the page was opened with.
import { Headgate } from "headgate";
import {
  cachePlugin,
  deduplicationPlugin,
  invalidationPlugin,
  retryPlugin,
} from "headgate/plugins";
import { fetchItem, network } from "./network.mjs";

const { settings } = globalThis;

export const client = new Headgate("/api", {
  fetch: network.fetch,
  maxEntries: settings.maxEntries ?? Infinity,
}).use([
  cachePlugin({ staleTime: Infinity }),
  deduplicationPlugin(),
  invalidationPlugin(),
  retryPlugin(),
]);

// As the optimistic, auth, persist and sync plugins do. Hits then take the whole pipeline.
if (settings.hasListener) client.on(() => {});

export const queryOf = (id) => ({
  queryKey: ["items", id],
  queryFn: () => fetchItem(id),
  ...settings.query,
});

export function createQueryClient({ notifyManager, QueryClient }) {
  if (settings.microtasks) notifyManager.setScheduler(queueMicrotask);
  return new QueryClient({ defaultOptions: { queries: settings.defaults } });
}

/** The floor's cache. */
export const items = new Map();

export async function loadItem(id) {
  const item = await fetchItem(id);
  items.set(id, item);
  return item;
}

/** Each reads through a cache with no component. */
export const createLoaders = (queryClient) => ({
  headgate: (id) => client.api("items/:id").GET({ params: { id } }),
  tanstack: (id) => queryClient.fetchQuery(queryOf(id)),
  floor: (id) => items.get(id) ?? loadItem(id),
});
