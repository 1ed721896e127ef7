import { createClient } from "graphql-ws";
import { iterateStream, ndjson, observeSubscription, webSocket, type SelectorApi } from "headgate";
import * as angular from "headgate/angular";
import * as react from "headgate/react";
import { WebSocket } from "ws";
import { bare, exact, full, some, type Api, type Order, type Problem } from "./support";

const { useSubscription, useRead, useReads, useSSE, useWrite } = react.create(bare);
const { injectSubscription } = angular.create(full);
const orders = (api: SelectorApi<Api, Problem, never>) =>
  api.stream(["orders"], async () => some<AsyncIterable<Order>>());

// The message and `send` come from the source.
const chat = useSubscription((api) =>
  api.stream(["chat"], ({ signal }) => webSocket("wss://example.com", { signal, WebSocket })),
);
exact<string | undefined>()(chat.data);
exact<boolean>()(chat.send("hi"));
// @ts-expect-error A socket sends no objects.
chat.send({ text: "hi" });
if (chat.error?.kind === "thrown") exact<unknown>()(chat.error.cause);
// @ts-expect-error This source has no `send`.
useSubscription(orders).send("hi");

const typed = injectSubscription((api) =>
  api.stream(["typed"], () => some<AsyncIterable<Order> & { send(id: number): void }>()),
);
exact<Order | undefined>()(typed.data());
exact<(message: number) => boolean>()(typed.send);
exact<number | undefined>()(
  useSubscription((api) => api.stream(["n"], () => some<ReadableStream<number>>())).data,
);
exact<Order | undefined>()(
  useSubscription((api) => api.stream(["log"], () => ndjson<Order>(some<Response>().body))).data,
);
exact<number | undefined>()(
  useSubscription((api) =>
    api.stream(["count"], async function* () {
      yield 1 + 1;
    }),
  ).data,
);
exact<number | undefined>()(
  useSubscription((api) =>
    api.stream(["price"], () =>
      createClient({ url: "" }).iterate<{ price: number }>({ query: "" }),
    ),
  ).data?.data?.price,
);

// `reduce` decides the data, and must expect no `last` at first.
exact<number[] | undefined>()(
  useSubscription(orders, {
    reduce: (last: number[] = [], order) => [...last, order.id],
    onMessage: (order) => exact<Order>()(order),
  }).data,
);
exact<number | undefined>()(
  injectSubscription(orders, { reduce: (last: number = 0, order) => last + order.id }).data(),
);
exact<Order | undefined>()(
  observeSubscription(bare, orders, { reduce: (last, order) => last ?? order }).getSnapshot().data,
);
// @ts-expect-error The first `last` is undefined.
useSubscription(orders, { reduce: (last: number, order) => last + order.id });

// Input is typed by the function's parameter.
const room = useSubscription((api) =>
  api.stream(["room"], ({ query }) => webSocket(`wss://example.com/${query.id}`), {
    query: { id: 1 },
  }),
);
void room.trigger({ query: { id: 2 } });
// @ts-expect-error The id is a number.
void room.trigger({ query: { id: "2" } });

// Each kind of call has its own readers.
// @ts-expect-error A stream is no read.
useRead(orders);
// @ts-expect-error Nor in a list.
useReads((api) => [orders(api)]);
// @ts-expect-error Nor a write.
useWrite(orders);
// @ts-expect-error Nor server-sent events.
useSSE(orders);
// @ts-expect-error A route is no subscription.
useSubscription((api) => api("orders/live").GET());
// @ts-expect-error Only selectors have it.
void bare.api.stream;
// @ts-expect-error An array is no source.
useSubscription((api) => api.stream(["list"], () => [1]));
// @ts-expect-error It needs retryPlugin.
useSubscription(orders, { retries: 1 });

for await (const order of iterateStream(bare, orders)) exact<Order>()(order);
for await (const event of iterateStream(bare, (api) => api("orders/live").GET())) {
  if (event.event === "shipped") exact<Order>()(event.data);
}
for await (const text of iterateStream(bare, (api) => api.stream(["a"], () => webSocket("")))) {
  exact<string>()(text);
}
