import { createClient } from "./support/client.mjs";
import { load, measureAll, watchMemory } from "./support/measure.mjs";

const { iteratePages } = await load("index");

const createBulkClient = () =>
  createClient([], (url) => ({
    page: Number(url.searchParams.get("page")),
    text: "x".repeat(2 ** 20),
  }));

export async function direct(size) {
  const client = createBulkClient();
  const retained = await watchMemory();
  for (let page = 0; page < size; page++) await client.api("export").GET({ query: { page } });
  return retained().finally(() => client.dispose());
}

export async function iterate(size) {
  const client = createBulkClient();
  const retained = await watchMemory();
  const next = ({ data }) => ({ query: { page: data.page + 1 } });
  for await (const { data } of iteratePages(client, (api) => api("export").GET(), { next })) {
    // Inside the loop, so that what the iterator holds counts too.
    if (data.page === size - 1) return await retained();
  }
}

export async function forks(size) {
  const [{ createElement, Suspense }, { renderToReadableStream }, { create }] = await Promise.all([
    import("react"),
    import("react-dom/server"),
    load("react"),
  ]);
  const client = createBulkClient();
  const { Provider, useSuspenseRead } = create(client);
  const Page = () => useSuspenseRead((api) => api("export").GET()).data.text.length;
  const retained = await watchMemory();
  for (let count = 0; count < size; count++) {
    const fork = client.fork();
    const page = createElement(Suspense, null, createElement(Page));
    const html = await renderToReadableStream(createElement(Provider, { client: fork }, page));
    await new Response(html).text();
    await fork.dispose();
  }
  return retained();
}

export default () =>
  measureAll(import.meta.url, [
    { name: "direct", work: "Responses of 1 MB, read one by one", size: 60, unit: "MB" },
    { name: "iterate", work: "The same by `iteratePages`", size: 60, unit: "MB" },
    {
      name: "forks",
      work: "Disposed forks that rendered 1 MB with Suspense",
      size: 20,
      unit: "MB",
    },
  ]);
