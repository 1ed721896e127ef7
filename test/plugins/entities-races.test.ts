import { observePages } from "headgate";
import { memoryBackend } from "headgate/backends";
import { entitiesPlugin, optimisticPlugin, outboxPlugin } from "headgate/plugins";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { elapse, setUp } from "../support/api";
import { get, mount } from "../support/observe";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

const CONFIG = {
  order: { routes: { "GET orders": "*", "PATCH orders/:id": "", "DELETE orders/:id": "" } },
  user: { routes: { "GET orders": "*.owner", "GET me": "" } },
};

function createShop(...plugins: unknown[]) {
  const all = [entitiesPlugin(CONFIG), optimisticPlugin(), ...(plugins as never[])];
  const { client, sent } = setUp(all, { scope: "ann" });
  /** Answers the latest request. */
  async function reply(data: unknown): Promise<void> {
    await elapse();
    sent.at(-1)!.reply(data);
    await elapse();
  }
  async function patch(options: object): Promise<void> {
    void client.api("orders/:id").PATCH({ params: { id: 1 }, ...options });
    await elapse();
  }
  return { client, reply, patch };
}

const order = (id: number, likes = 0) => ({ id, likes });
const likeFirst = (cache) => cache.updateEntity("order", 1, { likes: 1 });
const addLike = (cache) =>
  cache.updateAll("orders", ([first, ...rest]) => [order(1, first.likes + 1), ...rest]);

it("updateEntity passes on the entities inside its fields", async () => {
  const { client, reply } = createShop();
  const me = mount(client, get("me"));
  await reply({ id: 5, name: "Old" });
  const orders = mount(client, get("orders"));
  await reply([{ id: 1, owner: { id: 5, name: "Old" } }]);
  client.updateEntity("order", 1, { owner: { id: 5, name: "New" } });
  expect([me.state.data.name, orders.state.data[0].owner.name]).toEqual(["New", "New"]);
});

it("a DELETE removes from a list that an updater changed just after its response", async () => {
  const { client, reply } = createShop({
    name: "updater",
    setup: () => ({
      async handle(request, next) {
        const result = await next(request);
        if (request.kind === "write") client.updateAll("orders", (all) => [...all, order(3)]);
        return result;
      },
    }),
  });
  const orders = mount(client, get("orders"));
  await reply([order(1), order(2)]);
  void client.api("orders/:id").DELETE({ params: { id: 1 } });
  await reply({});
  expect(orders.state.data).toEqual([order(2), order(3)]);
});

describe("while a response is held back", () => {
  async function holdBack(optimistic: unknown, response: unknown) {
    const { client, reply, patch } = createShop();
    const orders = mount(client, get("orders"));
    await reply([order(1), order(2), order(3)]);
    await patch({ optimistic });
    void client.api("orders").GET();
    await reply(response);
    return { client, orders };
  }

  it("entities take its values", async () => {
    const { orders } = await holdBack(likeFirst, [order(1, 1), order(2, 7), order(3)]);
    expect(orders.state.data).toEqual([order(1, 1), order(2, 7), order(3)]);
  });

  it("an updater's edit counts once, and pushes show, even of what the response lacks", async () => {
    const { client, orders } = await holdBack(addLike, [order(1, 1), order(2)]);
    client.updateEntity("order", 2, { likes: 7 });
    client.removeEntity("order", 3);
    expect(orders.frames.at(-1)!.data).toEqual([order(1, 1), order(2, 7)]);
  });
});

it("a pushed entity beneath an updater has the newest values of those inside it", async () => {
  const { client, reply, patch } = createShop();
  const data = [order(1), { ...order(2), owner: { id: 5, name: "Old" } }];
  const orders = mount(client, get("orders"));
  await reply(data);
  await patch({ optimistic: addLike });
  void client.api("orders").GET();
  await reply(data);
  mount(client, get("me"));
  await reply({ id: 5, name: "New" });
  client.updateEntity("order", 2, { likes: 7 });
  expect(orders.state.data[1]).toEqual({ id: 2, likes: 7, owner: { id: 5, name: "New" } });
});

it("an edited page takes news while its list is refetched", async () => {
  const { client, reply, patch } = createShop();
  const list = observePages(client, get("orders", { query: { page: 1 } }), {
    next: ({ input }) => input.query.page < 2 && { query: { page: 2 } },
  });
  list.subscribe(() => {});
  await reply([order(1), order(2)]);
  void list.fetchNext();
  await reply([order(3)]);
  await patch({ optimistic: likeFirst });
  void list.trigger();
  await reply([order(1), order(2)]);
  client.updateEntity("order", 2, { likes: 7 });
  expect(list.getSnapshot().pages[0]).toEqual([order(1, 1), order(2, 7)]);
});

it("a queued write's edit gives way to its response", async () => {
  const routes = { "PATCH orders/:id": { optimistic: likeFirst } };
  const { client, reply, patch } = createShop(outboxPlugin({ backend: memoryBackend(), routes }));
  const orders = mount(client, get("orders"));
  await reply([order(1)]);
  await patch({});
  await reply(order(1, 9));
  expect(orders.state.data).toEqual([order(1, 9)]);
});
