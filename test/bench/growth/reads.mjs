import { createClient, nextTurn, until } from "./support/client.mjs";
import { cpuTime, load, measureAll } from "./support/measure.mjs";

const [{ observeQueue, observeReads }, { invalidationPlugin }] = await Promise.all([
  load("index"),
  load("plugins"),
]);

function start(size) {
  const server = { version: 1 };
  const client = createClient([invalidationPlugin()], () => server.version);
  const order = (id) => (api) => api("orders/:id").GET({ params: { id } });
  const orders = (api) => Array.from({ length: size }, (_, id) => order(id)(api));
  return { server, client, order, orders };
}

// It looks at every element, as a view would.
const whenAllAre = (reads, version) =>
  until(reads, (list) => list.filter(({ data }) => data !== version).length === 0);

export function firstLoad(size) {
  const { client, orders } = start(size);
  return cpuTime(() => whenAllAre(observeReads(client, orders), 1));
}

export async function invalidate(size) {
  const { server, client, orders } = start(size);
  const reads = observeReads(client, orders);
  await whenAllAre(reads, 1);
  server.version = 2;
  return cpuTime(() => Promise.all([whenAllAre(reads, 2), client.invalidate("orders/*")]));
}

export async function setData(size) {
  const { client, order, orders } = start(size);
  const reads = observeReads(client, orders);
  await whenAllAre(reads, 1);
  return cpuTime(async () => {
    const shown = whenAllAre(reads, 2);
    for (let id = 0; id < size; id++) {
      client.setData(order(id), 2);
      await nextTurn();
    }
    await shown;
  });
}

export async function hook(size) {
  const { Window } = await import("happy-dom");
  const window = new Window();
  Object.assign(globalThis, { window, document: window.document });
  const [{ createElement }, { createRoot }, { create }] = await Promise.all([
    import("react"),
    import("react-dom/client"),
    load("react"),
  ]);
  const { client, orders } = start(size);
  const { useReads } = create(client);
  const root = createRoot(document.createElement("div"));
  const time = await cpuTime(
    () =>
      new Promise((resolve) => {
        function Count() {
          const { length } = useReads(orders).filter(({ data }) => data);
          if (length === size) resolve();
          return length;
        }
        root.render(createElement(Count));
      }),
  );
  root.unmount();
  await window.happyDOM.close();
  return time;
}

function timeQueue(size, add) {
  const queue = observeQueue(start(size).client, (api) => api("orders").POST);
  const isDone = ({ tasks }) => tasks.filter(({ status }) => status === "success").length === size;
  return cpuTime(() => Promise.all([until(queue, isDone), add(queue)]));
}

export const queueAtOnce = (size) =>
  timeQueue(size, (queue) => {
    for (let id = 0; id < size; id++) void queue.trigger({ body: { id } });
  });

export const queueInTurn = (size) =>
  timeQueue(size, async (queue) => {
    for (let id = 0; id < size; id++) await queue.trigger({ body: { id } });
  });

export default () =>
  measureAll(import.meta.url, [
    { name: "firstLoad", work: "Loading a list of reads", size: 1000 },
    { name: "invalidate", work: "Invalidating a list of reads", size: 1000 },
    { name: "setData", work: "`setData` on each read of a list", size: 1000 },
    { name: "hook", work: "Loading a list with `useReads`", size: 300 },
    { name: "queueAtOnce", work: "Tasks queued at once", size: 1000 },
    { name: "queueInTurn", work: "Tasks queued one after another", size: 1000 },
  ]);
