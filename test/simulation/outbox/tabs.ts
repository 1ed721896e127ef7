import { Headgate, observeOutbox, type Backend, type ClientEvent, type Plugin } from "headgate";
import * as plugins from "headgate/plugins";
import { SharedBackend } from "./backend";
import { noteInterruption } from "./order";
import { checkList, noteUnsentClaim, mountReader } from "./readers";
import type { PluginName } from "./schedule";
import { receive } from "./server";
import type { Fields, Tab, World } from "./world";

const ROUTES: plugins.OutboxRoutes = {
  "POST todos": {
    optimistic: (cache, { body, tempId }) =>
      cache.updateAll("todos", (rows) => [
        ...(rows as Fields[]),
        { ...(body as Fields), id: tempId },
      ]),
    id: (data) => (data as Fields).id!,
  },
  "PATCH todos/:id": {
    optimistic: (cache, { params, body }) =>
      cache.updateAll("todos", (rows) =>
        (rows as Fields[]).map((row) =>
          row.id === params!.id ? { ...row, ...(body as Fields) } : row,
        ),
      ),
    coalesce: true,
  },
  "DELETE todos/:id": {
    optimistic: (cache, { params }) =>
      cache.updateAll("todos", (rows) => (rows as Fields[]).filter(({ id }) => id !== params!.id)),
  },
  "PUT notes/:id": { coalesce: true },
  "PATCH notes/:id": { coalesce: true },
  "POST payments": { resend: false },
};

/** Opens, closes and crashes the tabs of one world. */
export class Tabs {
  readonly backend: SharedBackend;

  constructor(private readonly world: World) {
    this.backend = new SharedBackend(world, (tab) => this.crash(tab));
  }

  /** Opens a tab in each place whose last one has ended. */
  fill(hasReader = true): void {
    const { world } = this;
    for (let index = 0; index < world.setup.tabs; index++) {
      if (world.tabs[index] && !world.tabs[index]!.isClosed) continue;
      const tab = (world.tabs[index] = this.open());
      if (hasReader) tab.reader = mountReader(world, tab);
    }
  }

  close(tab: Tab): void {
    this.world.log?.(`${tab.name} is disposed`);
    tab.isClosed = true;
    this.world.follow(tab, this.dispose(tab));
  }

  crash(tab: Tab): void {
    const { world } = this;
    if (tab.isDead) return;
    world.log?.(`${tab.name} crashes`);
    const wasClosed = tab.isClosed;
    if (!wasClosed) noteUnsentClaim(world, tab);
    tab.isDead = tab.isClosed = world.hasCrashed = true;
    noteInterruption(world);
    for (const free of tab.onCrash) free();
    for (const exchange of world.open) {
      if (exchange.tab !== tab) continue;
      if (exchange.writes.length) world.reach("a tab crashed in mid-request");
      exchange.reject(new TypeError("the tab has crashed"));
    }
    // Its ports are cut, so this only ends its timers.
    if (!wasClosed) void Promise.resolve().then(() => this.dispose(tab));
  }

  private dispose(tab: Tab): Promise<void> {
    tab.reader?.unmount();
    tab.reader = undefined;
    tab.stopListing();
    return tab.client.dispose();
  }

  private token(): string | Promise<string> {
    const { user, token, setup } = this.world;
    return this.world.later(() => (user ? `secret-${user}-${token}` : ""), setup.tokenDelay);
  }

  private makePlugin(name: PluginName, backend: Backend): Plugin<string> {
    const { world } = this;
    if (name === "cache") return plugins.cachePlugin({ staleTime: 50 });
    if (name === "retry") return plugins.retryPlugin({ retries: 2, delay: 20 });
    if (name === "persist") return plugins.persistPlugin({ backend });
    if (name === "sync") return plugins.syncPlugin({ backend });
    if (name === "rateLimit") return plugins.rateLimitPlugin({ concurrency: 2 });
    if (name !== "auth") return plugins[`${name}Plugin`]();
    const refresh = (): unknown => world.later(() => void (world.token = world.oldestToken), 5);
    return plugins.authPlugin({ token: () => this.token(), refresh });
  }

  private onEvent(tab: Tab, event: ClientEvent): void {
    const { world } = this;
    const { type, id, message } = event as ClientEvent & { id: number; message?: string };
    if (tab.isDead) return;
    if (type === "call") tab.unsettled.add(id);
    if (type === "settle" && !tab.unsettled.delete(id)) world.fail(6, "a call settled twice");
    if (message?.includes("secret")) world.fail(4, "an event holds a token");
    // One that came over the channel is later than the step that caused it.
    if (type === "reset") world.session++;
  }

  private open(): Tab {
    const { world } = this;
    const name = `tab${world.allTabs.length}`;
    const tab = { name, stepsLeft: Infinity, onCrash: new Set(), unsettled: new Set() } as Tab;
    world.log?.(`${name} opens`);
    world.allTabs.push(tab);
    const backend = this.backend.portsOf(tab);
    const environment: plugins.AppEnvironment = {
      isVisible: () => true,
      isOnline: () => world.isOnline,
      subscribe(listener) {
        world.onlineListeners.add(listener);
        return () => void world.onlineListeners.delete(listener);
      },
    };
    const all = world.setup.plugins
      .filter((each) => world.has(each))
      .map((each) => this.makePlugin(each, backend));
    const place = world.setup.chance % (all.length + 1);
    const outbox = plugins.outboxPlugin({ backend, routes: ROUTES, environment });
    all.splice(place, 0, outbox, plugins.serialPlugin());
    const headers = (): Record<string, string> | Promise<Record<string, string>> => {
      const token = this.token();
      if (typeof token === "string") return { authorization: token };
      return token.then((authorization) => ({ authorization }));
    };
    tab.client = new Headgate("https://api.example.com/v1", {
      scope: world.setup.setsScope ? world.user : () => world.user,
      ...(!world.has("auth") && { headers }),
      fetch: (url, init) => receive(world, tab, url, init),
    }).use(all);
    tab.client.on((event) => this.onEvent(tab, event));
    const observer = observeOutbox(tab.client);
    tab.listed = () => observer.getSnapshot();
    tab.stopListing = observer.subscribe(() => checkList(world, tab, tab.listed()));
    return tab;
  }
}
