import { Headgate, type Backend, type ClientOptions, type Plugin } from "headgate";
import { memoryBackend } from "headgate/backends";
import {
  invalidationPlugin,
  optimisticPlugin,
  outboxPlugin,
  type OutboxConfig,
} from "headgate/plugins";
import { afterEach, beforeEach, vi } from "vitest";
import { createNetwork, elapse, json, shuffled, type Exchange } from "../../support/api";

export interface Todo {
  id: number | string;
  title: string;
  done?: boolean;
}

type WriteMethod = "POST" | "PUT" | "PATCH" | "DELETE";

export const ROUTES = {
  "POST todos": {
    optimistic: (cache, { body, tempId }) =>
      cache.updateAll("todos", (list) => [...list, { ...body, id: tempId }]),
    id: (data) => data.id,
  },
  "PATCH todos/:id": {
    optimistic: (cache, { params, body }) =>
      cache.updateAll("todos", (list) =>
        list.map((todo) => (todo.id === params.id ? { ...todo, ...body } : todo)),
      ),
  },
  "DELETE todos/:id": {},
  "PUT notes/:id": { coalesce: true },
  "PATCH notes/:id": { coalesce: true },
  "POST files": {},
  "POST payments": { resend: false },
};

const clients: { dispose(): Promise<void> }[] = [];

/** Fake timers without jitter, and the disposal of every tab. */
export function useOutboxTests() {
  beforeEach(() => {
    vi.useFakeTimers({ now: Date.UTC(2030, 0, 1) });
    vi.spyOn(Math, "random").mockReturnValue(0);
  });
  afterEach(async () => {
    const disposals = clients.splice(0).map((client) => client.dispose());
    await elapse(60_000);
    await Promise.all(disposals);
    vi.useRealTimers();
    vi.restoreAllMocks();
  });
}

/** A server of todos that honours idempotency keys, a storage that can be searched, and tabs on both. */
export function createWorld() {
  const memory = memoryBackend();
  const stored = new Map<string, string>();
  const answers = new Map<string, unknown>();
  const listeners = new Set<() => void>();

  function apply({ method, path, body, headers }: Exchange) {
    if (method === "GET") return structuredClone(world.todos);
    const key = headers.get("idempotency-key");
    if (key && answers.has(key)) return answers.get(key);
    const input = typeof body === "string" ? JSON.parse(body) : body;
    const todo = world.todos.find(({ id }) => path === `todos/${id}`);
    if (path.startsWith("todos/") && !todo) return json({}, { status: 404 });
    let answer: unknown = { saved: true };
    if (path === "todos") world.todos.push((answer = { ...input, id: world.todos.length + 1 }));
    else if (todo && method === "DELETE") world.todos.splice(world.todos.indexOf(todo), 1);
    else if (todo) answer = Object.assign(todo, input);
    world.applied.push(`${method} ${path}${typeof body === "string" ? ` ${body}` : ""}`);
    if (key) answers.set(key, structuredClone(answer));
    return answer;
  }

  const { sent, fetch } = createNetwork(async (exchange) => {
    if (!world.isOnline) throw new TypeError("fetch failed");
    return (await world.intercept?.(exchange, () => apply(exchange))) ?? apply(exchange);
  });

  const world = {
    todos: [] as Todo[],
    applied: [] as string[],
    sent,
    stored,
    isOnline: true,
    /** Answers in the server's place, unless it gives nothing. `apply` is the server's own answer. */
    intercept: undefined as ((exchange: Exchange, apply: () => unknown) => unknown) | undefined,
    /** Called before each change of the storage. It may throw. */
    beforeStorage: undefined as ((operation: string, key: string) => void) | undefined,
    writes: () => sent.filter(({ method }) => method !== "GET"),
    reads: () => sent.filter(({ method }) => method === "GET"),

    backend: {
      ...memory,
      storage: {
        ...memory.storage,
        set(key, value, lifetime) {
          world.beforeStorage?.("set", key);
          stored.set(key, value);
          return memory.storage.set(key, value, lifetime);
        },
        delete(key) {
          world.beforeStorage?.("delete", key);
          stored.delete(key);
          return memory.storage.delete(key);
        },
      },
    } as Required<Backend>,

    async setOnline(isOnline: boolean) {
      world.isOnline = isOnline;
      for (const listener of listeners) listener();
      await elapse();
    },

    /** Answers the writes with these statuses, one each, and then as usual. 0 is a lost connection. */
    failWith(...statuses: number[]) {
      world.intercept = ({ method }) => {
        const status = method === "GET" ? undefined : statuses.shift();
        if (status === 0) throw new TypeError("fetch failed");
        return status && json({ status }, { status });
      };
    },

    /** Applies each write, and holds its answer until `release`, which is returned, is called. */
    holdAnswers() {
      const { promise, resolve } = withResolvers();
      world.intercept = ({ method }, apply) => {
        if (method === "GET") return;
        const answer = apply();
        return promise.then(() => answer);
      };
      return async () => {
        world.intercept = undefined;
        resolve();
        await elapse();
      };
    },

    open({
      plugins = [],
      config,
      ...options
    }: ClientOptions & { plugins?: Plugin<string>[]; config?: Partial<OutboxConfig> } = {}) {
      const outbox = outboxPlugin({
        backend: world.backend,
        routes: ROUTES,
        environment: {
          isVisible: () => true,
          isOnline: () => world.isOnline,
          subscribe: (listener) => (listeners.add(listener), () => listeners.delete(listener)),
        },
        ...config,
      });
      const all = shuffled([outbox, optimisticPlugin(), invalidationPlugin(), ...plugins]);
      // Plugins of any name would hide from the client's type that the outbox is among them.
      const client = new Headgate("/api", { fetch, scope: "ann", ...options }).use(
        all as (typeof outbox)[],
      );
      clients.push(client);
      const write =
        (method: WriteMethod, route: string) =>
        (body?: unknown, options: object = {}) =>
          client.api(route)[method]({ body, ...options });
      const writeTo =
        (method: WriteMethod, route: string) =>
        (id: unknown, body?: unknown, options: object = {}) =>
          write(method, route)(body, { params: { id }, ...options });
      return {
        client,
        outbox: client.outbox,
        create: write("POST", "todos"),
        edit: writeTo("PATCH", "todos/:id"),
        remove: writeTo("DELETE", "todos/:id"),
        putNote: writeTo("PUT", "notes/:id"),
        patchNote: writeTo("PATCH", "notes/:id"),
        upload: write("POST", "files"),
        pay: write("POST", "payments"),
        statuses: async () => (await client.outbox.list()).map(({ status }) => status),
      };
    },
  };
  return world;
}

export function withResolvers<Value = void>() {
  let resolve!: (value: Value) => void;
  const promise = new Promise<Value>((done) => (resolve = done));
  return { promise, resolve };
}
