import {
  Headgate,
  iteratePages,
  observeActivity,
  observeRead,
  unwrap,
  type Client,
  type Plugin,
  type ReadCallOptions,
  type ReadOptionsOf,
  type Selector,
  type SelectorOf,
  type StandardSchema,
} from "headgate";
import * as angular from "headgate/angular";
import { invalidationPlugin, rateLimitPlugin, recommendedPlugins } from "headgate/plugins";
import { create } from "headgate/react";
import type { Signal } from "@angular/core";
import { bare, bodyOf, exact, full, some } from "./support";
import type { Api, Order, Problem } from "./support";

const { useRead, useReads, usePages, useWrite, useSuspenseRead, usePrefetch, useActivity } =
  create(full);
const { injectRead, injectActivity } = angular.create(full);

const order = (id: number) =>
  full.define((api) => api("orders/:id").GET({ params: { id } }), { staleTime: 60_000 });
const item = (id: number) =>
  full.define(order(id), { select: (found) => found.item, pollingInterval: 1000 });
const maybe = (id?: number) =>
  full.define((api) => id && api("orders/:id").GET({ params: { id } }));
const orders = full.define((api) => api("orders").GET());
const dated = full.define(orders, { schema: some<StandardSchema<Date>>() });
const year = full.define(orders, {
  schema: some<StandardSchema<Date>>(),
  select: (date) => date.getFullYear(),
});

// Hooks show what `select` and `schema` make, and those given at the place of use win.
exact<Order | undefined>()(useRead(order(7)).data);
exact<Problem>()(bodyOf(useRead(order(7)).error));
exact<string | undefined>()(useRead(item(7)).data);
exact<string | undefined>()(useRead(item(7), { staleTime: 0 }).data);
exact<number | undefined>()(useRead(item(7), { select: (found) => found.id }).data);
exact<Order | undefined>()(useRead(item(7), { select: (found) => found }).data);
exact<Date | undefined>()(useRead(dated).data);
exact<number | undefined>()(useRead(year).data);
exact<number | undefined>()(useRead(dated, { select: (date) => date.getTime() }).data);
exact<string | undefined>()(useRead(dated, { schema: some<StandardSchema<string>>() }).data);
exact<string | undefined>()(observeRead(full, item(7)).getSnapshot().data);
exact<string>()(useSuspenseRead(item(7)).data);
exact<Signal<string | undefined>>()(injectRead(item(7)).data);
exact<Order[] | undefined>()(usePages(orders, { next: () => undefined }).data);
exact<Order | undefined>()(useRead(maybe()).data);
// @ts-expect-error it may be disabled, and then would have no data
useSuspenseRead(maybe());
usePrefetch(item(7));

// A selector may return one, and a list may hold them.
exact<string | undefined>()(useRead(() => some<boolean>() && item(7)).data);
exact<Signal<Order | undefined>>()(injectRead(() => order(some<Signal<number>>()())).data);
exact<Order>()(useSuspenseRead(() => order(7)).data);
exact<Order | undefined>()(useReads(() => [7, 8].map(order))[0]!.data);
const [first, second, third] = useReads((api) => [item(7), api("orders").GET(), dated]);
exact<string | undefined>()(first.data);
exact<Order[] | undefined>()(second.data);
exact<Date | undefined>()(third.data);

// Everything else ignores `select`, and what edits data takes the stored body.
exact<Order | undefined>()(full.peek(item(7)));
exact<Date | undefined>()(full.peek(year));
exact<Order>()(unwrap(await full.read(item(7), { allowStale: true })));
exact<Date>()(unwrap(await full.fork().read(year)));
exact<Problem>()(bodyOf((await full.read(order(7))).error));
exact<Date>()(unwrap(await full.prefetch(dated)));
for await (const page of iteratePages(full, dated, { next: () => undefined })) {
  exact<Date>()(unwrap(page));
}
full.setData(item(7), (stored) => stored && { ...stored, item: "Tea" });
full.setData(dated, some<Order[]>());
// @ts-expect-error not the stored body
full.setData(item(7), "Tea");
await full.invalidate(item(7));
await full.invalidate(["orders", order(7), (api) => api("orders").GET()]);
// @ts-expect-error a key is no pattern
await full.invalidate([["users", 7]]);

const shared: SelectorOf<typeof full, Order[]> = (api) => api("orders").GET({ staleTime: 1 });
const annotated: Selector<Api, Problem, "staleTime", Order[]> = (api) => api("orders").GET();
useWrite((api) => api("orders").POST, {
  awaitRefetch: true,
  optimistic(cache) {
    cache.update(item(7), (stored) => ({ ...stored, item: stored.item.trim() }));
    cache.update(shared, (list) => list.slice(1));
    cache.update(annotated, (list) => list.slice(1));
    // @ts-expect-error not the stored body
    cache.update(item(7), () => "Tea");
  },
});

// @ts-expect-error the client has no cache
bare.define((api) => api("orders").GET(), { staleTime: 1 });
// @ts-expect-error no such option
full.define(orders, { stalTime: 1 });

// As in 1.0, options that several clients share may hold one that a client ignores.
const common = { timeout: 5000, retries: 0, pollingInterval: 0 };
await bare.api("orders").GET(common);
await bare.api("orders").POST({ ...common, body: { item: "" } });
create(bare).useRead(orders, { ...common, enabled: true });
interface OwnOptions extends ReadCallOptions<Api, never> {
  label?: string;
}
await bare.api("orders").GET(some<OwnOptions>());

full.setData(shared, []);
await full.invalidate(shared);

// Wrapper hooks.
function useLatest<Data>(
  selector: SelectorOf<typeof full, Data>,
  options?: ReadOptionsOf<typeof full, Data>,
): Data | undefined {
  return useRead(selector, { keepPreviousData: true, ...options }).data;
}
exact<Order[] | undefined>()(useLatest((api) => api("orders").GET(), { staleTime: 1 }));
exact<Order | undefined>()(useLatest(order(7)));
exact<number | undefined>()(useLatest((api) => api.read(["n"], async () => 1 + 1)));
exact<Order | undefined>()(useLatest(() => some<bigint>() && order(7)));
// @ts-expect-error it would show a string, and the hook promises an order
useLatest(item(7));
// @ts-expect-error no such route
useLatest((api) => api("nothing").GET());

function useSelected<Data, Selected = Data, ErrorBody = unknown>(
  selector: SelectorOf<typeof full, Data, Selected, ErrorBody>,
  options?: ReadOptionsOf<typeof full, Data, Selected, ErrorBody>,
) {
  return useRead(selector, options);
}
exact<string | undefined>()(useSelected(item(7)).data);
exact<Order | undefined>()(useSelected(order(7)).data);
exact<Problem>()(bodyOf(useSelected(order(7)).error));
exact<number | undefined>()(useSelected(orders, { select: (list) => list.length }).data);

exact<string | undefined>()(useSelected(() => some<boolean>() && item(7)).data);

function useNow<Data>(selector: SelectorOf<typeof full, Data, Data, unknown, never>): Data {
  return useSuspenseRead(selector).data;
}
exact<Order>()(useNow(order(7)));
// @ts-expect-error it may be disabled
useNow(maybe());

// Without a schema, a type argument names the data.
const loose = new Headgate("/api").use(recommendedPlugins({ staleTime: 1 }));
const hooks = create(loose);
exact<Order[]>()(unwrap(await loose.api("orders").GET<Order[]>({ retries: 1 })));
exact<Order[] | undefined>()(hooks.useRead((api) => api("orders").GET<Order[]>()).data);
exact<unknown>()(hooks.useRead((api) => api("orders").GET()).data);
exact<Order | undefined>()(hooks.useWrite((api) => api("orders").POST<Order>).data);
exact<unknown>()(hooks.useWrite((api) => api("orders").POST).data);
exact<Order[] | undefined>()(loose.peek(loose.define((api) => api("orders").GET<Order[]>())));
await loose.prefetch((api) => api("orders").GET({ dedupe: false }));
// @ts-expect-error with a schema, the schema names it
useRead((api) => api("orders").GET<string>());

// The client's options.
new Headgate<Api, Problem>("/api", {
  transform: (body: { data: unknown }, { route }) => (route === "search" ? body : body.data),
  onError: (error, call) => error.kind === "http" && console.log(error.body?.message, call.path),
}).fork({ addHeaders: () => ({ cookie: "a" }) });

exact<number>()(useActivity({ tags: "orders/*" }).writes);
exact<Signal<number>>()(injectActivity(() => ({ tags: ["orders"] })).reads);
exact<number>()(observeActivity(bare).getSnapshot().reads);

// The types that 1.0 gave these plugins still fit them, and unlock the options added since.
const released: [Plugin<"invalidate">, Plugin<"weight">] = [
  invalidationPlugin(),
  rateLimitPlugin(),
];
const limited: Client<Api, Problem, "invalidate" | "weight"> = bare.use(released);
await limited.api("orders").POST({ body: { item: "" }, awaitRefetch: true, cost: { tokens: 1 } });

// A plugin's own method of the same name comes first.
declare module "headgate" {
  interface PluginMethods {
    read(anything: unknown): "own";
  }
}
exact<"own">()(bare.use([some<Plugin<"read">>()]).read(order(7)));
