import { createClient, until } from "./support/client.mjs";
import { cpuTime, load, measureAll } from "./support/measure.mjs";

const [{ observePages }, { invalidationPlugin, optimisticPlugin }] = await Promise.all([
  load("index"),
  load("plugins"),
]);

async function loadPages(size) {
  const server = { version: 1 };
  const client = createClient([invalidationPlugin(), optimisticPlugin()], (url) => ({
    page: Number(url.searchParams.get("page")),
    version: server.version,
  }));
  const list = observePages(client, (api) => api("orders").GET(), {
    next: ({ data }) => ({ query: { page: data.page + 1 } }),
  });
  await until(list, ({ data }) => data);
  for (let count = 1; count < size; count++) await list.fetchNext();
  const whenAllAre = (version) =>
    until(list, ({ data }) => data.filter((page) => page.version === version).length === size);
  return { server, client, whenAllAre };
}

export async function refetch(size) {
  const { server, client, whenAllAre } = await loadPages(size);
  server.version = 2;
  return cpuTime(() => Promise.all([whenAllAre(2), client.invalidate("orders")]));
}

export async function edit(size) {
  const { client, whenAllAre } = await loadPages(size);
  const optimistic = (cache) => cache.updateAll("orders", (page) => ({ ...page, version: 2 }));
  return cpuTime(() =>
    Promise.all([whenAllAre(2), client.api("orders").POST({ optimistic, invalidate: false })]),
  );
}

export default () =>
  measureAll(import.meta.url, [
    { name: "refetch", work: "Refetching the pages of a list", size: 100 },
    { name: "edit", work: "An optimistic edit of every page", size: 100 },
  ]);
