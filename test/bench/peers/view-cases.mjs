import { Window } from "happy-dom";
import { load } from "../flow/harness.mjs";
import { heapUsed } from "./cache-cases.mjs";
import {
  assert,
  createHeadgate,
  createQueryClient,
  fetchItem,
  itemOf,
  network,
  queryOf,
  selectItem,
  timeEach,
} from "./libraries.mjs";

/** Libraries look for a window as they load, so this comes before importing them. */
function openWindow() {
  const window = new Window();
  for (const name of ["document", "navigator", "Node", "Element", "HTMLElement", "location"]) {
    Object.defineProperty(globalThis, name, { value: window[name], configurable: true });
  }
  globalThis.window = window;
  return window.document;
}

async function until(isDone) {
  const giveUpAt = performance.now() + 120_000;
  while (!isDone()) {
    assert(performance.now() < giveUpAt, "everything loads");
    await new Promise(setImmediate);
  }
}

const range = (from, count) => Array.from({ length: count }, (_, index) => from + index);
const textOf = (ids) => ids.map((id) => itemOf(id).name).join("");

const hooks = {
  async headgate() {
    const useRead = (await load("./react")).createUseRead(await createHeadgate());
    return (id) => useRead(selectItem(id)).data;
  },
  async swr() {
    const useSWR = (await import("swr/immutable")).default;
    const fetcher = ([, { id }]) => fetchItem(id);
    return (id) => useSWR(["items", { id }], fetcher).data;
  },
  async floor({ useEffect, useState }) {
    const items = new Map();
    return (id) => {
      const [data, setData] = useState(items.get(id));
      useEffect(() => {
        if (!items.has(id)) void fetchItem(id).then((item) => (items.set(id, item), setData(item)));
      }, [id]);
      return data;
    };
  },
  // What the platform itself charges for a request that can be cancelled and timed out.
  async "floor-with-signal"({ useEffect, useState }) {
    return (id) => {
      const [data, setData] = useState();
      useEffect(() => {
        const controller = new AbortController();
        const timer = setTimeout(() => controller.abort(), 30_000);
        const send = (url) => network.fetch(url, { signal: controller.signal });
        void fetchItem(id, send).then((item) => (clearTimeout(timer), setData(item)));
        return () => controller.abort();
      }, [id]);
      return data;
    };
  },
  // The same request through the client, with no observer: no invalidation, key changes or owners.
  async "headgate-direct"({ useEffect, useState }) {
    const { api } = await createHeadgate();
    return (id) => {
      const [data, setData] = useState();
      useEffect(() => void selectItem(id)(api).then((result) => setData(result.data)), [id]);
      return data;
    };
  },
};

async function createReactApp(library) {
  const document = openWindow();
  const React = await import("react");
  const { flushSync } = await import("react-dom");
  const { createRoot } = await import("react-dom/client");
  const useItem = await hooks[library](React);
  const app = { renders: 0 };
  const loaded = new Set();
  function Item({ id }) {
    const item = useItem(id);
    app.renders++;
    if (item) loaded.add(id);
    return React.createElement("li", null, item?.name ?? "…");
  }
  // Rows come in groups, because happy-dom appends to a long list in more than constant time.
  const listOf = (ids) =>
    range(0, ids.length / 100).map((group) =>
      React.createElement(
        "ul",
        { key: group },
        ids
          .slice(group * 100, group * 100 + 100)
          .map((id) => React.createElement(Item, { key: id, id })),
      ),
    );
  app.mount = async (ids) => {
    const container = document.createElement("div");
    const root = createRoot(container);
    const render = () => flushSync(() => root.render(listOf(ids)));
    loaded.clear();
    const time = await timeEach(
      ids.length,
      () => (render(), until(() => loaded.size === ids.length)),
    );
    await until(() => container.textContent === textOf(ids));
    return { time, render, unmount: () => root.unmount() };
  };
  await app.mount(range(1e6, 1000));
  return app;
}

export async function mount(library, count) {
  const { time } = await (await createReactApp(library)).mount(range(0, count));
  assert(network.requests === count + 1000, "one request for each component");
  return time;
}

/** What an entry costs once the component that loaded it has gone. */
export async function heap(library) {
  const app = await createReactApp(library);
  const fill = async (from, count) => {
    for (let id = from; id < from + count; id += 1000) (await app.mount(range(id, 1000))).unmount();
    return heapUsed();
  };
  const before = await fill(0, 2000);
  const bytes = ((await fill(2000, 16_000)) - before) / 16_000;
  await fill(0, 3000);
  assert(network.requests === 19_000, "every entry was kept");
  return bytes;
}

export async function render(library) {
  const app = await createReactApp(library);
  const { render } = await app.mount(range(0, 2000));
  const repeat = () => range(0, 20).forEach(render);
  repeat();
  const before = app.renders;
  const time = await timeEach(20 * 2000, repeat);
  assert(
    app.renders - before === 20 * 2000 && network.requests === 3000,
    "one render each, and no request",
  );
  return time;
}

export async function angular(library) {
  const document = openWindow();
  await import("@angular/compiler");
  const core = await import("@angular/core");
  const { createApplication } = await import("@angular/platform-browser");
  core.enableProdMode();
  const providers = [];
  let injectItem = (id) => {
    const item = core.signal(undefined);
    void fetchItem(id).then(item.set);
    return item;
  };
  if (library === "headgate") {
    const injectRead = (await load("./angular")).createInjectRead(await createHeadgate());
    injectItem = (id) => injectRead(selectItem(id)).data;
  } else if (library === "tanstack") {
    const { injectQuery, provideTanStackQuery } =
      await import("@tanstack/angular-query-experimental");
    providers.push(provideTanStackQuery(await createQueryClient()));
    injectItem = (id) => injectQuery(() => queryOf(id)).data;
  }
  let nextId = 0;
  const Item = core.Component({ selector: "bench-item", template: "{{ item()?.name }}" })(
    class {
      item = injectItem(nextId++);
    },
  );
  const List = core.Component({
    selector: "bench-list",
    imports: [Item],
    template: "@for (row of rows; track row) {<bench-item />}",
  })(
    class {
      rows = range(0, 1000);
    },
  );
  const application = await createApplication({ providers });
  async function mountList() {
    const text = textOf(range(nextId, 1000));
    const hostElement = document.createElement("div");
    application.attachView(
      core.createComponent(List, { environmentInjector: application.injector, hostElement })
        .hostView,
    );
    application.tick();
    await until(() => hostElement.lastElementChild.textContent && hostElement.textContent === text);
  }
  await mountList();
  const time = await timeEach(1000, mountList);
  assert(network.requests === 2000, "one request for each reader");
  return time;
}
