import { Headgate, iteratePages } from "headgate";
import { fileBackend } from "headgate/node";
import {
  cachePlugin,
  invalidationPlugin,
  optimisticPlugin,
  persistPlugin,
  rateLimitPlugin,
} from "headgate/plugins";
import { create } from "headgate/react";
import { createElement, Suspense } from "react";
import { renderToReadableStream } from "react-dom/server";

const BASE_URL = "https://api.example.com";

/** How many of `count` earlier pages survive a collection, in a loop whose store keeps nothing idle. */
export async function countKeptPages(count: number) {
  let page = 0;
  const fetch = async () => Response.json({ page: page++ });
  const client = new Headgate(BASE_URL, { fetch, maxEntries: 0 });
  const next = ({ data }) => ({ query: { page: data.page + 1 } });
  const earlier: WeakRef<object>[] = [];
  for await (const { data } of iteratePages(client, (api) => api("orders").GET(), { next })) {
    if (earlier.length === count) {
      await new Promise(setImmediate);
      globalThis.gc!();
      return earlier.filter((page) => page.deref()).length;
    }
    earlier.push(new WeakRef(data as object));
  }
}

/** One run of a script that keeps its cache and its limits in `folder`, as the user `uid`. */
export async function runScript({ folder, uid, answer, action }) {
  if (uid !== undefined) process.setuid!(uid);
  const backend = fileBackend(folder);
  const warnings: string[] = [];
  const faults: string[] = [];
  console.warn = (message) => warnings.push(message);
  const fetch = async () =>
    answer ? Response.json(answer) : Promise.reject(new TypeError("offline"));
  const client = new Headgate(BASE_URL, { fetch }).use([
    cachePlugin({ staleTime: Infinity }),
    invalidationPlugin(),
    persistPlugin({ backend }),
    ...(action === "limit" ? [rateLimitPlugin({ backend, name: "orders", maxWait: 200 })] : []),
  ]);
  client.on((event) => {
    if (event.type !== "backend-fault") return;
    faults.push(`${event.backend} ${(event.error as NodeJS.ErrnoException).code}`);
  });
  if (action === "invalidate") await client.invalidate("orders");
  if (action === "reset") client.reset();
  const orders = (api) => api("orders").GET();
  const result = action === "read" || action === "limit" ? await orders(client.api) : undefined;
  await client.flush();
  const [stored] = await client.peekStored([orders]);
  return { data: result?.data, error: result?.error?.kind, stored, faults, warnings };
}

/** Whether a fork that is still referenced keeps what it rendered with Suspense, after `method`. */
export async function keepsRenderedData(method: "dispose" | "reset") {
  const client = new Headgate(BASE_URL, { fetch: async () => Response.json({ item: "Tea" }) });
  const { Provider, useSuspenseRead } = create(client);
  let rendered!: WeakRef<object>;
  function Order() {
    rendered = new WeakRef(useSuspenseRead((api) => api("order").GET()).data as object);
    return null;
  }
  const fork = client.fork();
  const page = createElement(Suspense, null, createElement(Order));
  await new Response(
    await renderToReadableStream(createElement(Provider, { client: fork }, page)),
  ).text();
  await fork[method]();
  await new Promise(setImmediate);
  globalThis.gc!();
  const isKept = rendered.deref() !== undefined;
  await fork.dispose();
  return isKept;
}

/** Starts `count` optimistic writes on one key, and gives what it shows. */
export function startWrites(count: number) {
  const client = new Headgate(BASE_URL, { fetch: () => new Promise(() => {}) }).use([
    optimisticPlugin(),
  ]);
  const likes = (api) => api("likes").GET();
  client.setData(likes, 0);
  for (let id = 0; id < count; id++) {
    void client
      .api("likes")
      .POST({ optimistic: (cache) => cache.update(likes, (shown) => shown + 1) });
    client.peek(likes);
  }
  return client.peek(likes);
}
