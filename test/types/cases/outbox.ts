import { signal } from "@angular/core";
import {
  observeOutbox,
  observeWrite,
  type Headgate,
  type Outbox,
  type OutboxWrite,
  type Plugin,
  type WriteObserver,
  type WriteState,
} from "headgate";
import * as angular from "headgate/angular";
import { memoryBackend } from "headgate/backends";
import { optimisticPlugin, outboxPlugin, serialPlugin, tempId } from "headgate/plugins";
import { create, createUseOutbox } from "headgate/react";
import { bare, exact, some, type Api, type NewOrder, type Order, type Problem } from "./support";

const backend = memoryBackend();

// Inside `use`, the routes have the client's schema.
const client = bare.use([
  optimisticPlugin(),
  outboxPlugin({
    backend,
    routes: {
      "POST orders": {
        optimistic(cache, { body, tempId }) {
          exact<NewOrder>()(body);
          exact<string | number>()(tempId);
          cache.updateAll("orders", (orders) => void exact<Order[]>()(orders));
        },
        id: (order) => order.id,
      },
      "PATCH orders/:id": {
        coalesce: true,
        optimistic(_, { params, body }) {
          exact<string | number | bigint | boolean>()(params.id);
          exact<Partial<Order> | undefined>()(body);
        },
      },
    },
  }),
]);

outboxPlugin<Api>({ backend, routes: { "DELETE orders/:id": { resend: false } } });
outboxPlugin({ backend, routes: { "PUT anything": {} } });
// @ts-expect-error the route has no PUT
outboxPlugin<Api>({ backend, routes: { "PUT orders": {} } });
// @ts-expect-error a read is not queued
outboxPlugin<Api>({ backend, routes: { "GET orders": {} } });
// @ts-expect-error an order has no such field
outboxPlugin<Api>({ backend, routes: { "POST orders": { id: (order) => order.uuid } } });

exact<Outbox>()(client.outbox);
exact<Outbox>()(client.fork().outbox);
exact<Outbox>()(create(client).outbox);
exact<readonly OutboxWrite[]>()(observeOutbox(client).getSnapshot());
exact<readonly OutboxWrite[]>()(createUseOutbox(client)());
exact<boolean>()(create(client).useWrite((api) => api("orders").POST).queued);
exact<boolean>()(
  angular
    .create(client)
    .injectWrite((api) => api("orders").POST)
    .queued(),
);
exact<boolean>()(observeWrite(client, (api) => api("orders").POST).getSnapshot().queued);
client.api("orders").POST({ body: { item: "Tea" }, tempId: tempId(), onQueued() {} });
client.api("orders/:id").PATCH({ params: { id: tempId() }, coalesce: false });
// @ts-expect-error it needs the plugin
void bare.outbox;
// @ts-expect-error it needs serialPlugin
client.api("orders/:id").DELETE({ params: { id: 1 }, serial: "order" });

const serial = bare.use([serialPlugin()]);
serial.api("orders/:id").PATCH({ params: { id: 1 }, serial: "order", coalesce: true });
// @ts-expect-error a read has no turn
serial.api("orders").GET({ serial: "order" });

// The schema that `use` hands on asks nothing of other plugins.
export const withAny = <Added extends Plugin<string>>(plugins: Added[]) => bare.use(plugins);
export const onAny = <Schema>(base: Headgate<Schema>) =>
  base.use([serialPlugin(), outboxPlugin({ backend, routes: {} })]);

// A test double that was written before there was an outbox has no `queued`.
const idle = {
  data: undefined,
  error: undefined,
  loading: false,
  input: undefined,
  progress: undefined,
};
const actions = { trigger: some<never>, reset() {}, abort() {} };
export const state: WriteState<Order> = idle;
export const usePost = () => create(bare).useWrite((api) => api("orders").POST);
export const hook: ReturnType<typeof usePost> = { ...idle, ...actions };
export const injectPost = () => angular.create(bare).injectWrite((api) => api("orders").POST);
const none = signal(undefined);
export const injected: ReturnType<typeof injectPost> = {
  ...{ data: none, error: none, loading: signal(false), input: none, progress: none },
  ...actions,
};

// A type that names no plugin in particular asks for none.
export const loose: WriteObserver<Api, Problem, string, Order, unknown, never, never> =
  some<WriteObserver<Api, Problem, never, Order, unknown, never, never>>();
