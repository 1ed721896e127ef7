import { Headgate } from "headgate";
import { entitiesPlugin, optimisticPlugin, type OptimisticCache } from "headgate/plugins";
import { create } from "headgate/react";
import { bare, exact, type Api, type Order } from "./support";

const client = bare.use([
  optimisticPlugin(),
  entitiesPlugin({
    order: {
      routes: { "GET orders": "*", "GET orders/:id": "", "DELETE orders/:id": "" },
    },
    hit: { id: (hit) => (exact<Order>()(hit), hit.item), routes: { "GET search": ["hits.*"] } },
  }),
]);

client.updateEntity("order", 7, { item: "Tea" });
client.removeEntity("hit", "Tea");
create(client).updateEntity("order", 7n, {});
client.api("orders/:id").DELETE({
  params: { id: 7 },
  optimistic: (cache) => cache.removeEntity("order", 7),
});
// @ts-expect-error no such type
client.updateEntity("user", 7, {});
// @ts-expect-error no such field
client.updateEntity("order", 7, { title: "Tea" });
// @ts-expect-error the field is text
client.updateEntity("order", 7, { item: 1 });
// @ts-expect-error it needs the plugin
void bare.updateEntity;

// @ts-expect-error no such route
bare.use([entitiesPlugin({ order: { routes: { "GET order": "" } } })]);
// @ts-expect-error no such place
bare.use([entitiesPlugin({ order: { routes: { "GET search": "items.*" } } })]);

// @ts-expect-error one of the places is wrong
bare.use([entitiesPlugin({ order: { routes: { "GET search": ["hits.*", "hts.*"] } } })]);
// @ts-expect-error a list is no entity
bare.use([entitiesPlugin({ order: { routes: { "GET search": "hits" } } })]);

// Without a schema, or away from `use`, only the names are checked.
const loose = entitiesPlugin({ user: { id: (user) => `${user.login}`, routes: { "GET me": "" } } });
new Headgate("/api").use([loose]).updateEntity("user", "ann", { any: 1 });
bare
  .use([entitiesPlugin<Api>({ order: { routes: { "GET orders": "*" } } })])
  .updateEntity("order", 1, {});
const apart = entitiesPlugin({ order: { routes: { "GET orders": "*" } } });
// @ts-expect-error the client's schema still types the fields
bare.use([apart]).updateEntity("order", 1, { item: 1 });

bare.updateAll("orders", (orders) => void exact<Order[]>()(orders));
// @ts-expect-error no such route
bare.updateAll("order", (orders) => orders);
// @ts-expect-error it must give the same type
bare.updateAll("orders", () => 1);

// A test double that was written before there were entities cannot edit them.
export const double: OptimisticCache = { update() {}, updateAll() {} };
