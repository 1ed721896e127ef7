import { cachePlugin, entitiesPlugin, invalidationPlugin } from "headgate/plugins";
import { expect, onTestFinished, test, vi } from "vitest";
import { elapse, framework, setUp } from "./harness";
import type { Loose } from "./harness/driver";

interface Order {
  id: number;
  status: string;
}

/** Mounts `count` lists of memoized rows. Each render of a row shows what `draw` returns. */
type MountLists = (
  client: Loose,
  count: number,
  draw: (order: Order) => string,
) => Promise<{ element: Element; unmount(): void }>;

const listOf = (api: Loose, page: number): Loose => api("orders").GET({ query: { page } });

const mountInReact: MountLists = async (client, count, draw) => {
  const { createElement, memo } = await import("react");
  const { render } = await import("@testing-library/react");
  const useRead = (await import("headgate/react")).createUseRead(client);
  const Row = memo(({ order }: { order: Order }) => createElement("li", null, draw(order)));
  function List({ page }: { page: number }): Loose {
    const { data }: Loose = useRead((api) => listOf(api, page));
    return data?.map((order: Order) => createElement(Row, { key: order.id, order }));
  }
  const lists = Array.from({ length: count }, (_, page) =>
    createElement(List, { key: page, page }),
  );
  const { container, unmount } = render(lists);
  return { element: container, unmount };
};

const mountInAngular: MountLists = async (client, count, draw) => {
  const { ChangeDetectionStrategy, Component, Input, input } = await import("@angular/core");
  const { TestBed } = await import("@angular/core/testing");
  const injectRead = (await import("headgate/angular")).createInjectRead(client);
  function define(
    selector: string,
    template: string,
    imports: Loose[],
    type: Loose,
    name?: string,
  ): Loose {
    if (name) Input({ isSignal: true } as Loose)(type.prototype, name);
    Component({ selector, template, imports, changeDetection: ChangeDetectionStrategy.OnPush })(
      type,
    );
    return type;
  }
  class Row {
    order = input.required<Order>();
    draw = draw;
  }
  class List {
    page = input.required<number>();
    orders = injectRead((api) => listOf(api, this.page()));
  }
  class App {
    pages = Array.from({ length: count }, (_, page) => page);
  }
  const rows = '@for (order of orders.data(); track order.id) { <test-row [order]="order" /> }';
  const lists = '@for (page of pages; track page) { <test-list [page]="page" /> }';
  define("test-row", "<li>{{ draw(order()) }}</li>", [], Row, "order");
  define("test-list", rows, [Row], List, "page");
  const fixture = TestBed.createComponent(define("test-app", lists, [List], App));
  fixture.autoDetectChanges();
  return { element: fixture.nativeElement, unmount: () => fixture.destroy() };
};

const mountInVue: MountLists = async (client, count, draw) => {
  const { createApp, h } = await import("vue");
  const useRead = (await import("headgate/vue")).createUseRead(client);
  const Row = { props: ["order"], setup: (props: Loose) => () => h("li", draw(props.order)) };
  const List = {
    props: ["page"],
    setup(props: Loose) {
      const { data }: Loose = useRead((api) => listOf(api, props.page));
      return () => data.value?.map((order: Order) => h(Row, { key: order.id, order }));
    },
  };
  const app = createApp(() => Array.from({ length: count }, (_, page) => h(List, { page })));
  const element = document.createElement("div");
  app.mount(element);
  return { element, unmount: () => app.unmount() };
};

const mountInSvelte: MountLists = async (client, count, draw) => {
  const { mount, unmount } = await import("svelte");
  const useRead = (await import("headgate/svelte")).createUseRead(client);
  // Only Svelte's project can compile it.
  const file = "./svelte/Orders.svelte";
  const { default: Orders } = await import(/* @vite-ignore */ file);
  const target = document.createElement("div");
  const lists = Array.from({ length: count }, (_, page) => {
    const useOrders = (): Loose => useRead((api) => listOf(api, page));
    return mount(Orders, { target, props: { useOrders, draw } });
  });
  return { element: target, unmount: () => lists.forEach((list) => void unmount(list)) };
};

const MOUNTS = {
  react: mountInReact,
  angular: mountInAngular,
  vue: mountInVue,
  svelte: mountInSvelte,
};

test("a write's response updates 50 lists before any refetch, and renders only its own rows", async () => {
  vi.useFakeTimers();
  const { client, sent } = setUp([
    cachePlugin({ staleTime: 60_000 }),
    invalidationPlugin(),
    entitiesPlugin({ order: { routes: { "GET orders": "*", "PATCH orders/:id": "" } } }),
  ]);
  const drawn: number[] = [];
  const { element, unmount } = await MOUNTS[framework](client, 50, ({ id, status }) => {
    drawn.push(id);
    return `${id} ${status}`;
  });
  onTestFinished(unmount);
  const rows = (text: string): number =>
    [...element.querySelectorAll("li")].filter((row) => row.textContent.endsWith(text)).length;
  function answer(requests: typeof sent, status: string): Promise<void> {
    for (const request of requests) {
      const page = Number(/page=(\d+)/.exec(request.url)![1]);
      const [before, after] = [100, 200].map((id) => ({ id: id + page, status: "open" }));
      request.reply([before, { id: 7, status }, after]);
    }
    return elapse();
  }
  await elapse();
  await answer(sent, "open");
  expect(rows("open")).toBe(150);

  drawn.length = 0;
  void client.api("orders/:id").PATCH({ params: { id: 7 }, body: { status: "shipped" } });
  await elapse();
  sent[50].reply({ id: 7, status: "shipped" });
  await elapse();
  const refetches = sent.slice(51);
  expect(refetches).toHaveLength(50);
  expect([rows("7 shipped"), rows("open")]).toEqual([50, 100]);
  expect(drawn).toEqual(Array(50).fill(7));

  // The refetches bring nothing new, so no row renders.
  await answer(refetches, "shipped");
  expect(drawn).toHaveLength(50);
});
