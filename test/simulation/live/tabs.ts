import { Headgate, type Backend, type ClientEvent, type Plugin } from "headgate";
import { memoryBackend } from "headgate/backends";
import * as plugins from "headgate/plugins";
import { DRAFT } from "./copies";
import type { Copy } from "./database";
import { CHANGES, listen } from "./listeners";
import type { PluginName } from "./schedule";
import { receive } from "./server";
import {
  BATCH_SIZE,
  CONCURRENCY,
  createKnowledge,
  RETRIES,
  STALE_TIME,
  type Tab,
  type World,
} from "./world";

const ENTITIES = {
  order: {
    routes: {
      "GET orders": "items.*",
      "GET feed": "items.*",
      "GET orders/:id": "",
      "PATCH orders/:id": "",
      "DELETE orders/:id": "",
    },
  },
  person: {
    routes: {
      "GET orders": "items.*.owner",
      "GET feed": "items.*.owner",
      "GET orders/:id": "owner",
      "PATCH orders/:id": "owner",
      "GET people/:id": "",
      "PATCH people/:id": "",
    },
  },
};

/** A backend whose storage takes its time, and keeps the order of the calls. */
function createBackend(world: World): Backend {
  const backend = memoryBackend();
  const { storageDelay } = world.setup;
  if (storageDelay < 0) return backend;
  const last = new Map<unknown, Promise<unknown>>();
  const slowly =
    (name: string) =>
    (...args: unknown[]): Promise<unknown> => {
      const work = (): unknown => backend.storage[name](...args);
      const before = name === "clear" ? [...last.values()] : [last.get(args[0]), last.get("clear")];
      const result = Promise.all(before).then(() => world.later(work, storageDelay));
      last.set(name === "clear" ? name : args[0], result);
      return result;
    };
  const storage = Object.fromEntries(
    ["get", "set", "delete", "clear"].map((name) => [name, slowly(name)]),
  );
  return { ...backend, storage } as unknown as Backend;
}

/** Opens and closes the tabs of one world. */
export class Tabs {
  private readonly backend: Backend;

  constructor(private readonly world: World) {
    this.backend = createBackend(world);
  }

  /** Opens a tab in each place whose last one has ended. */
  fill(): void {
    const { tabs, setup } = this.world;
    for (let index = 0; index < setup.tabs; index++) {
      if (!tabs[index] || tabs[index]!.isClosed) tabs[index] = this.open();
    }
  }

  close(tab: Tab): void {
    this.world.log?.(`${tab.name} is disposed`);
    tab.isClosed = true;
    for (const reader of tab.readers.splice(0)) reader.unmount();
    for (const listener of tab.listeners.splice(0)) listener.leave();
    this.world.follow(tab.client.dispose());
  }

  private token(): string | Promise<string> {
    const { user, token, setup } = this.world;
    return this.world.later(() => (user ? `secret-${user}-${token}` : ""), setup.tokenDelay);
  }

  private batchRoute(path: string): object {
    const { world } = this;
    return {
      call(api, inputs: { params: Copy }[]) {
        const batch = world.batches.push({ user: world.user, attempts: 0 }) - 1;
        return api(path).GET({ query: { batch, id: inputs.map(({ params }) => params.id) } });
      },
      pick: (copies: Copy[], { params }) => copies.find(({ id }) => id === params.id),
      maxSize: BATCH_SIZE,
      wait: world.setup.batchWait,
    };
  }

  private outbox(): Plugin<string> {
    const { world, backend } = this;
    const optimistic = (cache, { params: { id }, body: { field } }): void =>
      cache.updateEntity("person", id, { [field]: `${world.user}/person${id}/${field}/${DRAFT}` });
    const routes = { "PATCH people/:id": { optimistic } } as plugins.OutboxRoutes;
    const environment = { isVisible: () => true, isOnline: () => true, subscribe: () => () => {} };
    return plugins.outboxPlugin({ backend, routes, environment });
  }

  private makePlugin(name: PluginName): Plugin<string> {
    const { world, backend } = this;
    if (name === "cache") return plugins.cachePlugin({ staleTime: STALE_TIME });
    if (name === "retry") return plugins.retryPlugin({ retries: RETRIES, delay: 20 });
    if (name === "persist") return plugins.persistPlugin({ backend });
    if (name === "sync") return plugins.syncPlugin({ backend });
    if (name === "rateLimit") return plugins.rateLimitPlugin({ concurrency: CONCURRENCY });
    if (name === "outbox") return this.outbox();
    if (name === "batch") {
      const routes = {
        "orders/:id": this.batchRoute("lookup"),
        "people/:id": this.batchRoute("people"),
      };
      return plugins.batchPlugin(routes as never);
    }
    if (name !== "auth") return plugins[`${name}Plugin`]();
    const refresh = (): unknown => world.later(() => void (world.token = world.oldestToken), 5);
    return plugins.authPlugin({ token: () => this.token(), refresh });
  }

  private onEvent(tab: Tab, event: ClientEvent): void {
    const { type, id } = event as ClientEvent & { id: number };
    tab.mayHaveChanged = true;
    if (type === "call") tab.unsettled.add(id);
    if (type === "settle" && !tab.unsettled.delete(id)) this.world.fail(6, "a call settled twice");
    if (type === "evict") this.world.reach("an entry was evicted");
    if (event.type === "restore" && event.stale) tab.knowledge.staleRestores.push(event.key!);
    if (type === "clear" || type === "reset") tab.knowledge = createKnowledge();
    // One that came over the channel is later than the step that caused it.
    if (type === "reset") {
      tab.session++;
      this.world.nudgedAt = this.world.platform.now;
    }
  }

  private open(): Tab {
    const { world } = this;
    const { maxEntries, gcTime, chance } = world.setup;
    const all = world.setup.plugins.map((each) => this.makePlugin(each));
    all.splice(
      chance % (all.length + 1),
      0,
      plugins.entitiesPlugin(ENTITIES),
      plugins.invalidationPlugin(),
    );
    const headers = (): Record<string, string> | Promise<Record<string, string>> => {
      const token = this.token();
      if (typeof token === "string") return { authorization: token };
      return token.then((authorization) => ({ authorization }));
    };
    const tab: Tab = {
      name: `tab${world.allTabs.length}`,
      client: new Headgate("https://api.example.com/v1", {
        scope: world.user,
        maxEntries,
        gcTime,
        ...(!world.has("auth") && { headers }),
        fetch: (url, init) => receive(world, tab, url, init),
      }).use(all),
      session: 0,
      knowledge: createKnowledge(),
      invalidatedAfter: 0,
      used: new Set(),
      readers: [],
      listeners: [],
      unsettled: new Set(),
    };
    world.log?.(`${tab.name} opens`);
    world.allTabs.push(tab);
    tab.client.on((event) => this.onEvent(tab, event));
    listen(world, tab, CHANGES);
    return tab;
  }
}
