import { form, type Result } from "headgate";
import { create } from "headgate/react";
import { z } from "zod";
import { bare, bodyOf, exact, full, some, type Invalid, type Order, type Problem } from "./support";

const hooks = create(full);
const plain = create(bare);
const body = { item: "Tea" };
const id = some<number | undefined>();

// Reads
const read = hooks.useRead((api) => id && api("orders/:id").GET({ params: { id } }), {
  staleTime: 1,
});
exact<Order | undefined>()(read.data);
exact<Problem>()(bodyOf(read.error));
exact<Result<Order, Problem>>()(await read.trigger({ params: { id: 8 } }));
const selected = hooks.useRead((api) => api("orders").GET(), {
  select: (orders) => orders.length,
  initialData: [],
  pollingInterval: (result) => (exact<Result<Order[], Problem>>()(result), 5),
});
exact<number | undefined>()(selected.data);
const parsed = hooks.useRead((api) => api("orders").GET(), {
  schema: z.string(),
  select: (text) => [text],
});
exact<string[] | undefined>()(parsed.data);
// @ts-expect-error no such route
hooks.useRead((api) => api("order").GET());
// @ts-expect-error no such method
hooks.useRead((api) => api("orders").PUT());
// @ts-expect-error no params
hooks.useRead((api) => api("orders/:id").GET());
// @ts-expect-error no body
hooks.useRead((api) => api("search").POST());
// @ts-expect-error a read's selector must make the call
hooks.useRead((api) => api("orders").GET);
// @ts-expect-error wrong initial data
hooks.useRead((api) => api("orders").GET(), { initialData: "none" });
// @ts-expect-error the plugin is not installed
hooks.useRead((api) => api("orders").GET(), { debounce: 1 });
// @ts-expect-error the plugin is not installed
hooks.useRead((api) => api("orders").GET({ throttle: 1 }));
// @ts-expect-error the plugin is not installed
plain.useRead((api) => api("orders").GET(), { staleTime: 1 });
// @ts-expect-error an unknown param
read.trigger({ params: { shop: 8 } });

// Lists of reads
const pair = hooks.useReads((api) => [
  api("orders").GET(),
  api("orders/:id").GET({ params: { id: 1 } }),
]);
exact<Order[] | undefined>()(pair[0].data);
exact<Order | undefined>()(pair[1].data);
const items = hooks.useReads(
  (api) => [1, 2].map((id) => api("orders/:id").GET({ params: { id } })),
  {
    select: (order) => order.item,
  },
);
exact<string | undefined>()(items[0]!.data);
// @ts-expect-error no params
hooks.useReads((api) => [api("orders/:id").GET()]);
// @ts-expect-error the plugin is not installed
plain.useReads((api) => [api("orders").GET()], { staleTime: 1 });

// Writes
const write = hooks.useWrite((api) => api("orders").POST, {
  onSuccess: (order) => exact<Order>()(order),
  onError: (error) => exact<Invalid>()(bodyOf(error)),
});
exact<Order | undefined>()(write.data);
exact<Result<Order, Invalid>>()(await write.trigger({ body, invalidate: "all" }));
write.trigger({ body: form(body) });
const remove = hooks.useWrite((api) => api("orders/:id").DELETE());
exact<Result<undefined, Problem>>()(await remove.trigger({ params: { id: 1 } }));
const checked = hooks.useWrite((api) => api("orders").POST, { schema: z.number() });
exact<Result<number, Invalid>>()(await checked.trigger({ body }));
// @ts-expect-error no such method
hooks.useWrite((api) => api("orders").PUT);
// @ts-expect-error no body
write.trigger();
// @ts-expect-error a wrong body
write.trigger({ body: { item: 1 } });
// @ts-expect-error no params
remove.trigger({});
// @ts-expect-error the plugin is not installed
write.trigger({ body, dedupe: false });
// @ts-expect-error the plugin is not installed
plain.useWrite((api) => api("orders").POST, { invalidate: "all" });

// Pages
const found = hooks.usePages((api) => api("search").GET({ query: { text: "tea" } }), {
  next: ({ data }) => data.cursor && { query: { cursor: data.cursor } },
  items: (page) => page.hits,
});
exact<Order[] | undefined>()(found.data);
exact<{ hits: Order[]; cursor?: string }[]>()(found.pages);
const listed = hooks.usePages((api) => api("orders").GET(), {
  next: ({ input }) => ({ query: { page: (input.query?.page ?? 1) + 1 } }),
});
exact<Order[] | undefined>()(listed.data);
// @ts-expect-error `next` is required
hooks.usePages((api) => api("orders").GET(), {});
// @ts-expect-error a wrong query
hooks.usePages((api) => api("orders").GET(), { next: () => ({ query: { page: "2" } }) });
// @ts-expect-error the plugin is not installed
plain.usePages((api) => api("orders").GET(), { next: () => undefined, staleTime: 1 });

// Queues
const queue = hooks.useQueue((api) => api("orders").POST, { concurrency: 2 });
exact<Result<Order, Invalid>>()(await queue.trigger({ id: "first", body }));
exact<Order | undefined>()(queue.tasks[0]!.data);
// @ts-expect-error no body
queue.trigger({ id: "first" });
// @ts-expect-error no such route
hooks.useQueue((api) => api("order").POST);
// @ts-expect-error the plugin is not installed
plain.useQueue((api) => api("orders").POST, { retries: 1 });

// Event streams
const live = hooks.useSSE((api) => api("orders/live").GET(), {
  reduce: { note: (sofar: string[] | undefined, note) => [...(sofar ?? []), note] },
  onEvent: (event) => event.event === "shipped" && exact<Order>()(event.data),
});
exact<Order | undefined>()(live.data.shipped);
exact<string[] | undefined>()(live.data.note);
// @ts-expect-error no such event
void live.data.lost;
// @ts-expect-error no such event
hooks.useSSE((api) => api("orders/live").GET(), { events: ["lost"] });
// @ts-expect-error the plugin is not installed
plain.useSSE((api) => api("orders/live").GET(), { retries: 1 });

// Prefetching, and the plugins' methods
hooks.usePrefetch((api) => api("orders").GET(), { delay: 10, staleTime: 1 });
exact<Result<Order[], Problem>>()(await hooks.prefetch((api) => api("orders").GET()));
exact<Order[] | undefined>()(hooks.useClient().peek((api) => api("orders").GET()));
// @ts-expect-error no params
hooks.usePrefetch((api) => api("orders/:id").GET());
// @ts-expect-error the plugin is not installed
plain.invalidate("orders");
// @ts-expect-error the plugin is not installed
plain.useClient().invalidate("orders");

// Suspense
exact<Order[]>()(hooks.useSuspenseRead((api) => api("orders").GET()).data);
exact<string>()(hooks.useSuspenseRead((api) => api("orders").GET(), { schema: z.string() }).data);
// @ts-expect-error it cannot be disabled
hooks.useSuspenseRead((api) => id && api("orders").GET());
// @ts-expect-error it cannot be disabled
hooks.useSuspenseRead((api) => api("orders").GET(), { enabled: false });
// @ts-expect-error the plugin is not installed
plain.useSuspenseRead((api) => api("orders").GET(), { staleTime: 1 });
