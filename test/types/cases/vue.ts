import type { OutboxWrite, Result } from "headgate";
import { create, createUseOutbox } from "headgate/vue";
import { computed, reactive, ref } from "vue";
import { z } from "zod";
import { bare, bodyOf, exact, full, some, type Invalid, type Order, type Problem } from "./support";

const hooks = create(full);
const id = some<number | undefined>();

// Reads
const read = hooks.useRead((api) => id && api("orders/:id").GET({ params: { id } }));
exact<Order | undefined>()(read.data.value);
exact<Problem>()(bodyOf(read.error.value));
exact<Result<Order, Problem>>()(await read.trigger({ params: { id: 8 } }));
const selected = hooks.useRead((api) => api("orders").GET(), {
  schema: z.string(),
  select: (text) => [text],
});
exact<string[] | undefined>()(selected.data.value);
const fromGetter = hooks.useRead(
  (api) => api("orders").GET(),
  () => ({ enabled: !!id, select: (orders) => orders.length }),
);
exact<number | undefined>()(fromGetter.data.value);
// @ts-expect-error no such route
hooks.useRead((api) => api("order").GET());
// @ts-expect-error no params
hooks.useRead((api) => api("orders/:id").GET());
// @ts-expect-error the plugin is not installed
create(bare).useRead((api) => api("orders").GET(), { staleTime: 1 });
// @ts-expect-error fields are read-only
read.data.value = undefined;

// Lists of reads, and pages
const pair = hooks.useReads((api) => [
  api("orders").GET(),
  api("orders/:id").GET({ params: { id: 1 } }),
]);
exact<Order | undefined>()(pair.value[1].data);
const listed = hooks.usePages((api) => api("orders").GET(), {
  next: ({ input }) => ({ query: { page: (input.query?.page ?? 1) + 1 } }),
});
exact<Order | undefined>()(listed.data.value?.[0]);

// Writes and queues
const write = hooks.useWrite((api) => api("orders").POST, {
  onSuccess: (order) => exact<Order>()(order),
});
exact<Result<Order, Invalid>>()(await write.trigger({ body: { item: "Tea" } }));
exact<boolean>()(write.queued.value);
// @ts-expect-error a wrong body
write.trigger({ body: { item: 1 } });
// @ts-expect-error no body
hooks.useQueue((api) => api("orders").POST).trigger();

// The rest
exact<boolean>()(hooks.useSSE((api) => api("orders/live").GET()).isConnected.value);
exact<number>()(hooks.useActivity(() => ({ tags: ["orders"] })).reads.value);
exact<readonly OutboxWrite[]>()(createUseOutbox(full)().value);
hooks.provideClient(full.fork());
// @ts-expect-error no params
hooks.usePrefetch((api) => api("orders/:id").GET());

// Refs in options, and await
const query = reactive({ page: 1 });
const awaited = await hooks.useRead((api) => api("orders").GET({ query }), { enabled: ref(true) });
exact<Order[] | undefined>()(awaited.data.value);
exact<Order | undefined>()((await pair).value[1].data);
exact<boolean>()((await listed).canFetchNext.value);
hooks.useRead(
  (api) => api("orders").GET(),
  computed(() => ({ staleTime: 1 })),
);
// @ts-expect-error a ref in a query is not unwrapped
hooks.useRead((api) => api("orders").GET({ query: { page: ref(1) } }));
