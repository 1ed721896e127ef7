import { Headgate, observeRead, type Client, type Plugin, type Result } from "headgate";
import { cachePlugin, httpCachePlugin, only, retryPlugin } from "headgate/plugins";
import { create } from "headgate/react";
import { bare, exact, full, type Order, type Problem } from "./support";

const body = { item: "Tea" };

full.api("orders").GET({ staleTime: 1, retries: 1 });
full.api("orders").POST({ body, invalidate: "all", retries: 1 });
full.api("search").POST({ body: { text: "" }, as: "read", staleTime: 1 });
exact<Promise<void>>()(full.fork().invalidate("orders"));
// @ts-expect-error the plugin is not installed
bare.api("orders").GET({ staleTime: 1 });
// @ts-expect-error the plugin is not installed
bare.api("orders").POST({ body, invalidate: "all" });
// @ts-expect-error others are installed, but not this one
full.api("orders").GET({ throttle: 1 });
// @ts-expect-error an option of writes
full.api("orders").GET({ invalidate: "all" });
// @ts-expect-error an option of reads
full.api("orders").POST({ body, staleTime: 1 });
// @ts-expect-error an option of observers
full.api("orders").GET({ pollingInterval: 1 });
// @ts-expect-error a wrong value
full.api("orders").GET({ staleTime: "1" });
// @ts-expect-error the plugin is not installed
bare.invalidate("orders");
// @ts-expect-error the plugin is not installed
bare.fork().clearCache();

// `use` adds up, `only` keeps a plugin's types, and a plugin without any unlocks nothing.
const chained = bare.use([httpCachePlugin()]).use([only(retryPlugin(), { include: ["orders"] })]);
chained.api("orders").GET({ staleTime: 1, retries: 1 });
chained.clearCache();
const plain: Plugin = { name: "plain", setup: () => ({}) };
bare.use([plain, cachePlugin()]).clearCache();
// @ts-expect-error the plugin is not installed
bare.use([plain]).clearCache();
// @ts-expect-error the plugin is not installed
bare.use([{ name: "inline", setup: () => ({}) }]).clearCache();
// @ts-expect-error the plugin is not installed
bare.use([]).clearCache();
// @ts-expect-error this is httpCachePlugin's work
cachePlugin({ http: true });

// peek, setData and prefetch
exact<Order[] | undefined>()(full.peek((api) => api("orders").GET()));
exact<Result<Order[], Problem>>()(await full.prefetch((api) => api("orders").GET()));
bare.use([cachePlugin()]).setData((api) => api("orders").GET(), []);
full.setData(
  (api) => api("orders").GET(),
  (orders) => (exact<Order[] | undefined>()(orders), orders?.slice(1)),
);
// @ts-expect-error a wrong value
full.setData((api) => api("orders").GET(), "none");
// @ts-expect-error no such route
full.setData((api) => api("order").GET(), []);
// @ts-expect-error no params
full.peek((api) => api("orders/:id").GET());
// @ts-expect-error no such method
full.prefetch((api) => api("orders").PUT());
// @ts-expect-error the plugin is not installed
full.prefetch((api) => api("orders").GET(), { throttle: 1 });
// @ts-expect-error the plugin is not installed
bare.prefetch((api) => api("orders").GET());

full.api("orders").POST({
  body,
  optimistic(cache) {
    cache.updateAll("orders/:id", (order) => (exact<Order>()(order), order));
    // @ts-expect-error no such route
    cache.updateAll("order", (order) => order);
  },
});

// A third party's plugin
declare module "headgate" {
  interface PluginReadOptions {
    audit?: "brief" | "full";
  }
  interface PluginWriteOptions {
    auditReason?: string;
  }
  interface PluginObserverOptions<Data> {
    onAudit?: (data: Data) => void;
  }
  interface PluginMethods<Schema> {
    auditLog(route: keyof Schema): string[];
  }
  interface EventFields {
    audit: { lines: number };
  }
}

const auditPlugin: Plugin<"audit" | "auditReason" | "onAudit" | "auditLog"> = {
  name: "audit",
  setup: (host) => ({
    handle(request, next) {
      exact<"brief" | "full" | undefined>()(request.options.audit);
      host.emit("audit", { lines: 1 });
      return next(request);
    },
    methods: { auditLog: () => [] },
  }),
};

const audited = bare.use([auditPlugin]);
audited.api("orders").GET({ audit: "full" });
audited.api("orders").POST({ body, auditReason: "restock" });
observeRead(audited, (api) => api("orders").GET(), { onAudit: (data) => exact<Order[]>()(data) });
exact<string[]>()(audited.auditLog("orders"));
exact<string[]>()(create(audited).auditLog("orders"));
new Headgate("/").use([auditPlugin]).auditLog("anything");
audited.on((event) => event.type === "audit" && exact<number>()(event.lines));
// @ts-expect-error a wrong value
audited.api("orders").GET({ audit: "all" });
// @ts-expect-error no such route
audited.auditLog("order");
// @ts-expect-error declared, but not installed
full.api("orders").GET({ audit: "full" });
// @ts-expect-error declared, but not installed
full.auditLog("orders");

// A helper may take any client.
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export const anyClients: Client<any, any, any>[] = [bare, full, new Headgate("/api")];
