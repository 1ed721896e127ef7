import { signal, type Resource } from "@angular/core";
import { form, Headgate, type Result } from "headgate";
import { asResource, create } from "headgate/angular";
import { fromCall } from "headgate/angular/rxjs";
import { of, switchMap, type Observable } from "rxjs";
import { z } from "zod";
import { bare, bodyOf, exact, full, some, type Invalid, type Order, type Problem } from "./support";

const hooks = create(full);
const plain = create(bare);
const body = { item: "Tea" };
const id = some<number | undefined>();

// Reads
const read = hooks.injectRead((api) => id && api("orders/:id").GET({ params: { id } }), {
  staleTime: 1,
});
exact<Order | undefined>()(read.data());
exact<Problem>()(bodyOf(read.error()));
exact<Result<Order, Problem>>()(await read.trigger({ params: { id: 8 } }));
const selected = hooks.injectRead((api) => api("orders").GET(), {
  select: (orders) => orders.length,
  initialData: [],
  pollingInterval: (result) => (exact<Result<Order[], Problem>>()(result), 5),
});
exact<number | undefined>()(selected.data());
const parsed = hooks.injectRead((api) => api("orders").GET(), {
  schema: z.string(),
  select: (text) => [text],
});
exact<string[] | undefined>()(parsed.data());
// @ts-expect-error no such route
hooks.injectRead((api) => api("order").GET());
// @ts-expect-error no such method
hooks.injectRead((api) => api("orders").PUT());
// @ts-expect-error no params
hooks.injectRead((api) => api("orders/:id").GET());
// @ts-expect-error no body
hooks.injectRead((api) => api("search").POST());
// @ts-expect-error a read's selector must make the call
hooks.injectRead((api) => api("orders").GET);
// @ts-expect-error wrong initial data
hooks.injectRead((api) => api("orders").GET(), { initialData: "none" });
// @ts-expect-error the plugin is not installed
hooks.injectRead((api) => api("orders").GET(), { debounce: 1 });
// @ts-expect-error the plugin is not installed
hooks.injectRead((api) => api("orders").GET({ throttle: 1 }));
// @ts-expect-error the plugin is not installed
plain.injectRead((api) => api("orders").GET(), { staleTime: 1 });
// @ts-expect-error an unknown param
read.trigger({ params: { shop: 8 } });

// Lists of reads
const pair = hooks.injectReads((api) => [
  api("orders").GET(),
  api("orders/:id").GET({ params: { id: 1 } }),
]);
exact<Order[] | undefined>()(pair()[0].data);
exact<Order | undefined>()(pair()[1].data);
const items = hooks.injectReads(
  (api) => [1, 2].map((id) => api("orders/:id").GET({ params: { id } })),
  {
    select: (order) => order.item,
  },
);
exact<string | undefined>()(items()[0]!.data);
// @ts-expect-error no params
hooks.injectReads((api) => [api("orders/:id").GET()]);
// @ts-expect-error the plugin is not installed
plain.injectReads((api) => [api("orders").GET()], { staleTime: 1 });

// Writes
const write = hooks.injectWrite((api) => api("orders").POST, {
  onSuccess: (order) => exact<Order>()(order),
  onError: (error) => exact<Invalid>()(bodyOf(error)),
});
exact<Order | undefined>()(write.data());
exact<Result<Order, Invalid>>()(await write.trigger({ body, invalidate: "all" }));
write.trigger({ body: form(body) });
const remove = hooks.injectWrite((api) => api("orders/:id").DELETE());
exact<Result<undefined, Problem>>()(await remove.trigger({ params: { id: 1 } }));
const checked = hooks.injectWrite((api) => api("orders").POST, { schema: z.number() });
exact<Result<number, Invalid>>()(await checked.trigger({ body }));
// @ts-expect-error no such method
hooks.injectWrite((api) => api("orders").PUT);
// @ts-expect-error no body
write.trigger();
// @ts-expect-error a wrong body
write.trigger({ body: { item: 1 } });
// @ts-expect-error no params
remove.trigger({});
// @ts-expect-error the plugin is not installed
write.trigger({ body, dedupe: false });
// @ts-expect-error the plugin is not installed
plain.injectWrite((api) => api("orders").POST, { invalidate: "all" });

// Pages
const found = hooks.injectPages((api) => api("search").GET({ query: { text: "tea" } }), {
  next: ({ data }) => data.cursor && { query: { cursor: data.cursor } },
  items: (page) => page.hits,
});
exact<Order[] | undefined>()(found.data());
exact<{ hits: Order[]; cursor?: string }[]>()(found.pages());
const listed = hooks.injectPages((api) => api("orders").GET(), {
  next: ({ input }) => ({ query: { page: (input.query?.page ?? 1) + 1 } }),
});
exact<Order[] | undefined>()(listed.data());
// @ts-expect-error `next` is required
hooks.injectPages((api) => api("orders").GET(), {});
// @ts-expect-error a wrong query
hooks.injectPages((api) => api("orders").GET(), { next: () => ({ query: { page: "2" } }) });
// @ts-expect-error the plugin is not installed
plain.injectPages((api) => api("orders").GET(), { next: () => undefined, staleTime: 1 });

// Queues
const queue = hooks.injectQueue((api) => api("orders").POST, { concurrency: 2 });
exact<Result<Order, Invalid>>()(await queue.trigger({ id: "first", body }));
exact<Order | undefined>()(queue.tasks()[0]!.data);
// @ts-expect-error no body
queue.trigger({ id: "first" });
// @ts-expect-error no such route
hooks.injectQueue((api) => api("order").POST);
// @ts-expect-error the plugin is not installed
plain.injectQueue((api) => api("orders").POST, { retries: 1 });

// Event streams
const live = hooks.injectSSE((api) => api("orders/live").GET(), {
  reduce: { note: (sofar: string[] | undefined, note) => [...(sofar ?? []), note] },
  onEvent: (event) => event.event === "shipped" && exact<Order>()(event.data),
});
exact<Order | undefined>()(live.data().shipped);
exact<string[] | undefined>()(live.data().note);
// @ts-expect-error no such event
void live.data().lost;
// @ts-expect-error no such event
hooks.injectSSE((api) => api("orders/live").GET(), { events: ["lost"] });
// @ts-expect-error the plugin is not installed
plain.injectSSE((api) => api("orders/live").GET(), { retries: 1 });

// Prefetching, and the plugins' methods
hooks.injectPrefetch((api) => api("orders").GET(), { delay: 10, staleTime: 1 });
exact<Result<Order[], Problem>>()(await hooks.prefetch((api) => api("orders").GET()));
exact<Order[] | undefined>()(hooks.injectClient().peek((api) => api("orders").GET()));
// @ts-expect-error no params
hooks.injectPrefetch((api) => api("orders/:id").GET());
// @ts-expect-error the plugin is not installed
plain.invalidate("orders");
// @ts-expect-error the plugin is not installed
plain.injectClient().invalidate("orders");

// Signals in options
hooks.injectRead((api) => api("orders").GET(), { enabled: signal(true) });
const reactive = hooks.injectRead(
  (api) => api("orders").GET(),
  () => ({ staleTime: 1, schema: z.string() }),
);
exact<string | undefined>()(reactive.data());

// Resources
const resource = asResource(read);
exact<Resource<Order | undefined>>()(resource);
if (resource.hasValue()) exact<Order>()(resource.value());
exact<Resource<number | undefined>>()(asResource(selected));
const inline = asResource(
  hooks.injectRead((api) => api("orders").GET(), { select: (orders) => orders.length }),
);
exact<Resource<number | undefined>>()(inline);
const whole = asResource(hooks.injectRead((api) => api("orders").GET()));
exact<Resource<Order[] | undefined>>()(whole);
const ofFunction = asResource(hooks.injectRead((api) => api.read(["n"], async () => 1)));
exact<Resource<number | undefined>>()(ofFunction);
// @ts-expect-error a write is no resource
asResource(write);

// Observables
const order = (id: number) => full.define((api) => api("orders/:id").GET({ params: { id } }));
exact<Observable<Order[]>>()(fromCall(full, (api) => api("orders").GET(), { staleTime: 1 }));
exact<Observable<Order>>()(fromCall(hooks.injectClient(), order(1)));
exact<Observable<Order>>()(fromCall(full, () => id && order(id)));
exact<Observable<Order>>()(of(1).pipe(switchMap((id) => fromCall(full, order(id)))));
exact<Observable<string>>()(fromCall(full, order(1), { schema: z.string() }));
const validated = full.define(order(1), { schema: z.string(), select: (text) => [text] });
exact<Observable<string>>()(fromCall(full, validated));
const itemOf = full.define(order(1), { select: ({ item }) => item });
exact<Observable<Order>>()(fromCall(full, itemOf));
exact<Observable<Order>>()(fromCall(full, (api) => api("orders").POST({ body })));
exact<Observable<Order>>()(
  fromCall(full, (api) => api("orders").POST({ body }), { invalidate: "all" }),
);
exact<Observable<Order>>()(fromCall(full, (api) => api("orders").POST, { body, retries: 1 }));
exact<Observable<number>>()(
  fromCall(full, (api) => api("orders").POST, { body, schema: z.number() }),
);
exact<Observable<number>>()(fromCall(full, (api) => api.read(["n"], async () => 1)));
const double = async ({ body }: { body: number }) => body * 2;
exact<Observable<number>>()(fromCall(full, (api) => api.write(["n"], double), { body: 1 }));
exact<Observable<Order[]>>()(fromCall(new Headgate("/"), (api) => api("any").GET<Order[]>()));
// @ts-expect-error no such route
fromCall(full, (api) => api("order").GET());
// @ts-expect-error no params
fromCall(full, (api) => api("orders/:id").GET());
// @ts-expect-error no body
fromCall(full, (api) => api("orders").POST);
// @ts-expect-error no body
fromCall(full, (api) => api("orders").POST());
// @ts-expect-error a wrong body
fromCall(full, (api) => api("orders").POST, { body: { item: 1 } });
// @ts-expect-error a wrong body
fromCall(full, (api) => api.write(["n"], double), { body: "1" });
// @ts-expect-error the plugin is not installed
fromCall(bare, (api) => api("orders").GET(), { staleTime: 1 });
// @ts-expect-error the plugin is not installed
fromCall(bare, (api) => api("orders").POST, { body, invalidate: "all" });
// @ts-expect-error only hooks select
fromCall(full, order(1), { select: () => 1 });
