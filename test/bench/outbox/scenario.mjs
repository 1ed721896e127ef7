// The work that is measured. It runs unchanged in Node and in a page.

const appendRow = (cache, { body, tempId }) =>
  cache.updateAll("todos", (list) => [...list, { ...body, id: tempId }]);

/** A server in this process, which takes no write until `goOnline`. */
function createServer(nextTurn) {
  const listeners = new Set();
  const server = {
    todos: [],
    refused: 0,
    isOnline: false,
    goOnline() {
      server.isOnline = true;
      for (const listener of listeners) listener();
    },
    environment: {
      isVisible: () => true,
      isOnline: () => server.isOnline,
      subscribe: (listener) => (listeners.add(listener), () => listeners.delete(listener)),
    },
    async fetch(_, { method, body }) {
      const { isOnline } = server;
      await nextTurn();
      if (method === "GET") return Response.json(server.todos);
      if (!isOnline) throw new TypeError("fetch failed");
      if (method === "PUT") return Response.json({ count: ++server.refused }, { status: 422 });
      server.todos.push({ ...JSON.parse(body), id: server.todos.length + 1 });
      return Response.json(server.todos.at(-1));
    },
  };
  return server;
}

/** Subscribes, and looks at the whole of every list. Gives a function that waits for a list. */
function watch(observer, listOf) {
  let check = () => {};
  observer.subscribe(() => {
    listOf(observer.getSnapshot())?.filter(({ id }) => id);
    check();
  });
  return (isDone) =>
    new Promise((resolve) => {
      check = () => {
        const list = listOf(observer.getSnapshot());
        if (list && isDone(list)) resolve();
      };
      check();
    });
}

function expectCount(what, actual, expected) {
  if (actual !== expected) throw new Error(`${actual} writes ${what}, and not ${expected}.`);
}

/**
 * Queues `size` writes while offline, opens them in a new client, and drains them.
 * `variant` is "plain", "observed", "list" or "failing". `meter` has `cpuTime`, `watchMemory` and `nextTurn`.
 */
export async function run({ core, plugins, backend, meter, variant, size }) {
  const server = createServer(meter.nextTurn);
  const scope = `user of ${size} at ${Date.now()}`;
  const hasList = variant === "list";

  function open() {
    const routes = {
      "POST todos": { id: ({ id }) => id, optimistic: hasList ? appendRow : undefined },
      "PUT todos/:id": {},
    };
    const client = new core.Headgate("https://api.example.com", { fetch: server.fetch, scope }).use(
      [
        plugins.outboxPlugin({ backend, routes, environment: server.environment }),
        ...(hasList ? [plugins.invalidationPlugin(), plugins.optimisticPlugin()] : []),
      ],
    );
    let until = async () => {};
    if (variant === "observed") until = watch(core.observeOutbox(client), (list) => list);
    if (hasList) {
      const reader = core.observeRead(client, (api) => api("todos").GET());
      until = watch(reader, ({ data }) => data);
    }
    return { client, until };
  }

  const hasAll = (list) => list.length === size;
  const usedMemory = await meter.watchMemory();
  let tab = open();
  await tab.until((list) => !list.length);

  const queue = await meter.cpuTime(async () => {
    const queueOne = (_, id) =>
      new Promise((onQueued, reject) => {
        const options = { body: { title: `Todo ${id}` }, onQueued };
        const call =
          variant === "failing"
            ? tab.client.api("todos/:id").PUT({ ...options, params: { id } })
            : tab.client.api("todos").POST(options);
        void call.then(({ error }) => reject(new Error(error?.message)));
      });
    await Promise.all(Array.from({ length: size }, queueOne));
    await tab.until(hasAll);
  });
  const heap = await usedMemory();
  await tab.client.dispose();

  const opening = await meter.cpuTime(async () => {
    tab = open();
    expectCount("were opened", (await tab.client.outbox.list()).length, size);
    await tab.until(hasAll);
  });

  const drain = await meter.cpuTime(async () => {
    server.goOnline();
    await tab.client.outbox.drain();
    await tab.until((list) => (hasList ? hasAll(list) && list.at(-1).id === size : !list.length));
  });
  const left = await tab.client.outbox.list();
  expectCount("arrived", server.todos.length + server.refused, size);
  expectCount("are left", left.length, server.refused);
  await tab.client.dispose();
  return { queue, open: opening, drain, heap };
}
