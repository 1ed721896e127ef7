import { Headgate } from "headgate";
import { browserBackend } from "headgate/backends";
import {
  adaptivePlugin,
  batchPlugin,
  cachePlugin,
  debouncePlugin,
  deduplicationPlugin,
  entitiesPlugin,
  invalidationPlugin,
  only,
  optimisticPlugin,
  outboxPlugin,
  persistPlugin,
  prefetchPlugin,
  rateLimitPlugin,
  refetchPlugin,
  retryPlugin,
  syncPlugin,
  throttlePlugin,
} from "headgate/plugins";
import { behindSwitch } from "../panel/offline";
import { routes } from "./outbox-routes";
import type { Api, Problem } from "./schema";

const backend = browserBackend({ name: "tracker" });
// The server loses its data when it stops, so responses stored before its start must not be used.
const version = document.body.dataset.version;

export const client = new Headgate<Api, Problem>("/api", {
  // The signed-in user's id. A queued write is sent only as the user who made it.
  scope: "demo",
  fetch: behindSwitch(fetch),
}).use([
  cachePlugin({ staleTime: 60_000 }),
  deduplicationPlugin(),
  invalidationPlugin(),
  // Where the copies of an issue are. When one changes, they all do.
  entitiesPlugin({
    issue: {
      routes: {
        "GET issues": "items.*",
        "GET issues/search": "items.*",
        "GET issues/:id": "",
        "PATCH issues/:id": "",
      },
    },
  }),
  batchPlugin({
    "users/:id": {
      call: (api, inputs) =>
        api("users").GET({ query: { id: inputs.map(({ params }) => params.id) } }),
      pick: (users, { params }) => users.find((user) => user.id === params.id),
      // Each read looks in IndexedDB first, and those lookups do not end together.
      wait: 50,
    },
  }),
  prefetchPlugin(),
  optimisticPlugin(),
  outboxPlugin<Api>({ backend, routes }),
  refetchPlugin({ onFocus: false }),
  debouncePlugin(),
  // One cache for every tab, which outlives a reload.
  only(persistPlugin({ backend, version }), { exclude: "health" }),
  only(syncPlugin({ backend }), { exclude: "health" }),
  retryPlugin(),
  throttlePlugin(),
  // No rate is set: the server's headers name it. A browser opens only six HTTP/1.1 connections,
  // and a call that waits here, rather than in the browser, keeps its priority.
  only(rateLimitPlugin({ concurrency: 5 }), { exclude: ["health", "changes"] }),
  // A short memory, so that recovery is quick to watch. The default is two minutes.
  adaptivePlugin({ window: 2000 }),
]);
