// The script of the page that the browser tests open: a list of todos that works offline.
import { form, Headgate, observeOutbox, observeRead } from "headgate";
import { browserBackend } from "headgate/backends";
import {
  cachePlugin,
  invalidationPlugin,
  optimisticPlugin,
  outboxPlugin,
  persistPlugin,
  syncPlugin,
  tempId,
} from "headgate/plugins";

const backend = browserBackend();
const search = new URLSearchParams(location.search);
const user = () => localStorage.getItem("user") ?? undefined;

const edit = (cache, id, changes) =>
  cache.updateAll("todos", (list) =>
    list.map((todo) => (todo.id === id ? { ...todo, ...changes } : todo)),
  );

const client = new Headgate("/api", {
  scope: user,
  headers: () => ({ authorization: user(), "x-sender": search.get("name")! }),
}).use([
  ...(search.has("sync") ? [syncPlugin({ backend })] : []),
  persistPlugin({ backend }),
  cachePlugin(),
  invalidationPlugin(),
  optimisticPlugin(),
  outboxPlugin({
    backend,
    routes: {
      "POST todos": {
        optimistic: (cache, { body, tempId }) =>
          cache.updateAll("todos", (list) => [...list, { ...body, id: tempId }]),
        id: (data) => data.id,
      },
      "PATCH todos/:id": { optimistic: (cache, { params, body }) => edit(cache, params.id, body) },
      "POST todos/:id/files": {
        optimistic: (cache, { params, body }) => edit(cache, params.id, { file: body.file.name }),
      },
    },
  }),
]);

const todos = observeRead(client, (api) => api("todos").GET());
const outbox = observeOutbox(client);

/** What is on the screen. `list` is null until there is data. */
function screen() {
  const textOf = ({ title, done, file }) => [title, done && "done", file].filter(Boolean).join(" ");
  return {
    user: user() ?? null,
    list: todos.getSnapshot().data?.map(textOf).join(", ") ?? null,
    waiting: outbox.getSnapshot().map(({ input }) => input.body.title ?? "edit"),
  };
}

/** Each state that was published or painted. */
const frames: ReturnType<typeof screen>[] = [];
const record = () => void frames.push(screen());
todos.subscribe(record);
outbox.subscribe(record);
requestAnimationFrame(function onFrame() {
  record();
  requestAnimationFrame(onFrame);
});

const calls: Promise<unknown>[] = [];

/** Makes a write, and resolves once it is stored. */
function queue(method: "POST" | "PATCH", route: string, options: object) {
  return new Promise<void>((onQueued, reject) => {
    const call = client.api(route)[method]({ ...options, onQueued });
    calls.push(call.then(({ data, error }) => data ?? error.kind));
    void call.then(({ error }) => reject(new Error(error?.message)));
  });
}

const parts = {
  ...{ client, todos, frames, screen, queue, form, tempId },
  /** The data of each call, or the kind of its error. */
  answers: () => Promise.all(calls),
  become(name: string | null) {
    if (name) localStorage.setItem("user", name);
    else localStorage.removeItem("user");
    client.reset();
  },
};

declare global {
  const todoApp: typeof parts;
}

Object.assign(globalThis, { todoApp: parts });
