import {
  form,
  observePages,
  observeQueue,
  observeRead,
  observeReads,
  observeSSE,
  observeWrite,
  type Result,
} from "headgate";
import { z } from "zod";
import { bare, bodyOf, exact, full, some, type Invalid, type Order, type Problem } from "./support";

const body = { item: "Tea" };
const id = some<number | undefined>();

// Reads
const read = observeRead(full, (api) => id && api("orders/:id").GET({ params: { id } }), {
  staleTime: 1,
});
exact<Order | undefined>()(read.getSnapshot().data);
exact<Problem>()(bodyOf(read.getSnapshot().error));
exact<Result<Order, Problem>>()(await read.trigger({ params: { id: 8 } }));
const selected = observeRead(full, (api) => api("orders").GET(), {
  select: (orders) => orders.length,
  initialData: [],
  pollingInterval: (result) => (exact<Result<Order[], Problem>>()(result), 5),
});
exact<number | undefined>()(selected.getSnapshot().data);
const parsed = observeRead(full, (api) => api("orders").GET(), {
  schema: z.string(),
  select: (text) => [text],
});
exact<string[] | undefined>()(parsed.getSnapshot().data);
// @ts-expect-error no such route
observeRead(full, (api) => api("order").GET());
// @ts-expect-error no such method
observeRead(full, (api) => api("orders").PUT());
// @ts-expect-error no params
observeRead(full, (api) => api("orders/:id").GET());
// @ts-expect-error no body
observeRead(full, (api) => api("search").POST());
// @ts-expect-error a read's selector must make the call
observeRead(full, (api) => api("orders").GET);
// @ts-expect-error wrong initial data
observeRead(full, (api) => api("orders").GET(), { initialData: "none" });
// @ts-expect-error the plugin is not installed
observeRead(full, (api) => api("orders").GET(), { debounce: 1 });
// @ts-expect-error the plugin is not installed
observeRead(full, (api) => api("orders").GET({ throttle: 1 }));
// @ts-expect-error the plugin is not installed
observeRead(bare, (api) => api("orders").GET(), { staleTime: 1 });
// @ts-expect-error an unknown param
read.trigger({ params: { shop: 8 } });

// Lists of reads
const pair = observeReads(full, (api) => [
  api("orders").GET(),
  api("orders/:id").GET({ params: { id: 1 } }),
]);
exact<Order[] | undefined>()(pair.getSnapshot()[0].data);
exact<Order | undefined>()(pair.getSnapshot()[1].data);
const items = observeReads(
  full,
  (api) => [1, 2].map((id) => api("orders/:id").GET({ params: { id } })),
  {
    select: (order) => order.item,
  },
);
exact<string | undefined>()(items.getSnapshot()[0]!.data);
// @ts-expect-error no params
observeReads(full, (api) => [api("orders/:id").GET()]);
// @ts-expect-error the plugin is not installed
observeReads(bare, (api) => [api("orders").GET()], { staleTime: 1 });

// Writes
const write = observeWrite(full, (api) => api("orders").POST, {
  onSuccess: (order) => exact<Order>()(order),
  onError: (error) => exact<Invalid>()(bodyOf(error)),
});
exact<Order | undefined>()(write.getSnapshot().data);
exact<Result<Order, Invalid>>()(await write.trigger({ body, invalidate: "all" }));
write.trigger({ body: form(body) });
const remove = observeWrite(full, (api) => api("orders/:id").DELETE());
exact<Result<undefined, Problem>>()(await remove.trigger({ params: { id: 1 } }));
const checked = observeWrite(full, (api) => api("orders").POST, { schema: z.number() });
exact<Result<number, Invalid>>()(await checked.trigger({ body }));
// @ts-expect-error no such method
observeWrite(full, (api) => api("orders").PUT);
// @ts-expect-error no body
write.trigger();
// @ts-expect-error a wrong body
write.trigger({ body: { item: 1 } });
// @ts-expect-error no params
remove.trigger({});
// @ts-expect-error the plugin is not installed
write.trigger({ body, dedupe: false });
// @ts-expect-error the plugin is not installed
observeWrite(bare, (api) => api("orders").POST, { invalidate: "all" });

// Pages
const found = observePages(full, (api) => api("search").GET({ query: { text: "tea" } }), {
  next: ({ data }) => data.cursor && { query: { cursor: data.cursor } },
  items: (page) => page.hits,
});
exact<Order[] | undefined>()(found.getSnapshot().data);
exact<{ hits: Order[]; cursor?: string }[]>()(found.getSnapshot().pages);
const listed = observePages(full, (api) => api("orders").GET(), {
  next: ({ input }) => ({ query: { page: (input.query?.page ?? 1) + 1 } }),
});
exact<Order[] | undefined>()(listed.getSnapshot().data);
// @ts-expect-error `next` is required
observePages(full, (api) => api("orders").GET(), {});
// @ts-expect-error a wrong query
observePages(full, (api) => api("orders").GET(), { next: () => ({ query: { page: "2" } }) });
// @ts-expect-error the plugin is not installed
observePages(bare, (api) => api("orders").GET(), { next: () => undefined, staleTime: 1 });

// Queues
const queue = observeQueue(full, (api) => api("orders").POST, { concurrency: 2 });
exact<Result<Order, Invalid>>()(await queue.trigger({ id: "first", body }));
exact<Order | undefined>()(queue.getSnapshot().tasks[0]!.data);
// @ts-expect-error no body
queue.trigger({ id: "first" });
// @ts-expect-error no such route
observeQueue(full, (api) => api("order").POST);
// @ts-expect-error the plugin is not installed
observeQueue(bare, (api) => api("orders").POST, { retries: 1 });

// Event streams
const live = observeSSE(full, (api) => api("orders/live").GET(), {
  reduce: { note: (sofar: string[] | undefined, note) => [...(sofar ?? []), note] },
  onEvent: (event) => event.event === "shipped" && exact<Order>()(event.data),
});
exact<Order | undefined>()(live.getSnapshot().data.shipped);
exact<string[] | undefined>()(live.getSnapshot().data.note);
const gathered = observeSSE(full, (api) => api("orders/live").GET(), {
  reduce: {
    shipped: (sofar = [], order) => [order, ...sofar].slice(0, 20),
    note: (sofar = 0, note) => sofar + note.length,
  },
}).getSnapshot().data;
exact<Order[] | undefined>()(gathered.shipped);
exact<number | undefined>()(gathered.note);
// @ts-expect-error no such event
void live.getSnapshot().data.lost;
// @ts-expect-error no such event
observeSSE(full, (api) => api("orders/live").GET(), { events: ["lost"] });
// @ts-expect-error the plugin is not installed
observeSSE(bare, (api) => api("orders/live").GET(), { retries: 1 });
