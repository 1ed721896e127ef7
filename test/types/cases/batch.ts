import { Headgate, type ParamValue } from "headgate";
import { batchPlugin, cachePlugin, type BatchRoute } from "headgate/plugins";
import { exact, type Order } from "./support";

interface User {
  id: number;
  name: string;
}
type Api = {
  users: { GET: { data: User[]; query: { id: ParamValue[] } } };
  "users/:id": { GET: { data: User; query?: { full?: boolean } } };
  "orders/:id": { GET: { data: Order; params: { id: number } } };
  "orders/lookup": { POST: { data: Record<number, Order>; body: number[] } };
};
const bare = new Headgate<Api>("/api");

// Inside `use`, the routes have the client's schema.
const client = bare.use([
  cachePlugin(),
  batchPlugin({
    "users/:id": {
      call: (api, inputs) =>
        api("users").GET({ query: { id: inputs.map((input) => input.params.id) } }),
      pick: (users, input) => users.find((user) => user.id === input.params.id),
      maxSize: 100,
    },
  }),
  batchPlugin({
    "orders/:id": {
      call: (api, inputs) =>
        api("orders/lookup").POST({ body: inputs.map(({ params }) => params.id), retries: 1 }),
      pick(orders, input) {
        exact<Record<number, Order>>()(orders);
        exact<{ params: { id: number } }>()(input);
        return orders[input.params.id];
      },
    },
  }),
]);
client.api("users/:id").GET({ params: { id: 1 }, staleTime: 1 });
// @ts-expect-error it adds no option
client.api("users/:id").GET({ params: { id: 1 }, retries: 1 });

bare.use([
  batchPlugin({
    "users/:id": {
      call: (api) => api.read(["users"], async () => new Map<ParamValue, User>()),
      pick(users, { params, query }) {
        exact<Map<ParamValue, User>>()(users);
        exact<boolean | undefined>()(query.full);
        return users.get(params.id);
      },
    },
  }),
]);

// With several routes in one plugin, the response is annotated.
bare.use([
  batchPlugin({
    "users/:id": {
      call: (api) => api("users").GET({ query: { id: [] } }),
      pick: (users: User[], input) => users.find((user) => user.id === input.params.id),
    },
    "orders/:id": {
      call: (api) => api("orders/lookup").POST({ body: [] }),
      pick: (orders, input) => void [exact<unknown>()(orders), exact<number>()(input.params.id)],
    },
  }),
]);

const users: BatchRoute<Api, "users/:id", User[]> = {
  call: (api) => api("users").GET({ query: { id: [] } }),
  pick: (all) => all[0],
};
bare.use([batchPlugin({ "users/:id": users })]);
batchPlugin<Api>({ "users/:id": users });

new Headgate("/api").use([
  batchPlugin({
    "anything/:id": {
      call: (api, inputs) =>
        api("all").GET<User[]>({ query: { id: inputs.map(({ params }) => params.id) } }),
      pick: (all, { params }) => all.find(({ id }) => id === params.id),
    },
  }),
]);

const call = users.call;
// @ts-expect-error there is no such route
bare.use([batchPlugin({ "user/:id": { call: () => null as never, pick: () => undefined } })]);
// @ts-expect-error the route has no GET
bare.use([batchPlugin({ "orders/lookup": { call: () => null as never, pick: () => undefined } })]);
// @ts-expect-error a name is not a user
bare.use([batchPlugin({ "users/:id": { call, pick: (all) => all[0]?.name } })]);
// @ts-expect-error the response is a list
bare.use([batchPlugin({ "users/:id": { call, pick: (all) => all.users[0] } })]);
