// The script of the page that the browser tests open.
import { Headgate, observeRead, unwrap } from "headgate";
import { browserBackend } from "headgate/backends";
import {
  authPlugin,
  cachePlugin,
  deduplicationPlugin,
  invalidationPlugin,
  persistPlugin,
  syncPlugin,
} from "headgate/plugins";

const backend = browserBackend();
const search = new URLSearchParams(location.search);

const client = new Headgate("/api", { scope: "ann" }).use([
  syncPlugin({ backend }),
  ...(search.has("persist") ? [persistPlugin({ backend })] : []),
  cachePlugin({ staleTime: Number(search.get("staleTime") ?? 60_000) }),
  invalidationPlugin(),
  deduplicationPlugin(),
]);

const guarded = new Headgate("/guarded").use([
  authPlugin({
    backend,
    token: () => localStorage.getItem("access"),
    async refresh(): Promise<void> {
      const body = { token: localStorage.getItem("refresh") };
      const result = await guarded.api("refresh").POST({ body, auth: false });
      for (const [name, value] of Object.entries(unwrap(result) as object))
        localStorage.setItem(name, value);
    },
  }),
]);

const orders = observeRead(client, (api) => api("orders").GET());
const parts = { client, guarded, orders, flush: () => (client as { flush?(): unknown }).flush?.() };

declare global {
  const app: typeof parts;
}

Object.assign(globalThis, { app: parts });
