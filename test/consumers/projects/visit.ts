// What a server does for one visitor, in Next.js and in workerd. `support/visitors.ts` has the API.
import {
  Headgate,
  observeRead,
  unwrap,
  type Awaitable,
  type ClientOptions,
  type Request,
  type StandardSchema,
} from "headgate";
import { memoryBackend } from "headgate/backends";
import type { Api, Order } from "./api";
import { everyPlugin, type PluginSettings } from "./plugins";

interface Settings extends ClientOptions, Partial<Omit<PluginSettings, "auth">> {
  /** Whose token a request needs. */
  userOf(request: Request): Awaitable<string | undefined>;
}

export const cookieOf = (user: string | undefined) => ({ cookie: `user=${user}` });

/** A client with every plugin, which keeps a token for each visitor. */
export function createClient(url: string, settings: Settings) {
  const { userOf, cache, backend = memoryBackend(), ...options } = settings;
  const tokens = new Map<string | undefined, string>();
  return new Headgate<Api>(url, options).use(
    everyPlugin({
      backend,
      cache,
      auth: {
        async token(request) {
          const user = await userOf(request);
          return tokens.get(user) ?? `${user}.first`;
        },
        async refresh({ request, signal }) {
          const user = await userOf(request);
          const init = { method: "POST", headers: cookieOf(user), signal };
          tokens.set(user, await (await fetch(`${url}/session`, init)).json());
        },
      },
    }),
  );
}

export type VisitorClient = ReturnType<typeof createClient>;

const itemsOf = (orders: Order[]) => orders.map(({ item }) => item);
const Items: StandardSchema<string[]> = {
  "~standard": {
    version: 1,
    validate: async (orders) => ({ value: itemsOf(orders as Order[]) }),
  },
};

/** Reads, writes and reads again. The keys are the same for all visitors. */
export async function visit({ api, prefetch }: VisitorClient, user: string) {
  const [, first, second] = await Promise.all([
    prefetch((api) => api("orders").GET()),
    api("orders").GET(),
    api("orders").GET({ schema: Items }),
  ]);
  const item = `Cake for ${user}`;
  const added = await api("orders").POST({
    body: { item },
    optimistic: (cache) =>
      cache.updateAll("orders", (orders) => [...orders, { id: 0, item, status: "open" as const }]),
  });
  const after = await api("orders").GET({ staleTime: 60_000 });
  const one = await api("orders/:id").GET({ params: { id: 2 }, throttle: 60_000 });
  return {
    before: [itemsOf(unwrap(first)), unwrap(second)],
    added: unwrap(added).item,
    after: itemsOf(unwrap(after)),
    one: unwrap(one).item,
  };
}

/** Enables a mounted reader, and resolves to what its debounced load and two polls showed. */
export function watch(client: VisitorClient) {
  const options = { debounce: 20, pollingInterval: 20 };
  const reader = observeRead(client, (api) => api("count").GET(), { ...options, enabled: false });
  const shown = new Set<string>();
  return new Promise<string[]>((resolve) => {
    const unsubscribe = reader.subscribe(() => {
      const { data, error } = reader.getSnapshot();
      if (error) shown.add(error.message);
      else if (data) shown.add(data);
      if (!error && shown.size < 3) return;
      unsubscribe();
      resolve([...shown]);
    });
    reader.update((api) => api("count").GET(), options);
  });
}

/** Gives `use` a fork that ends with it. */
export async function withFork<Value>(
  fork: VisitorClient,
  use: (fork: VisitorClient) => Promise<Value>,
) {
  try {
    return await use(fork);
  } finally {
    await fork.dispose();
  }
}
