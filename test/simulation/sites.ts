import { Headgate, type ClientEvent, type Plugin, type Request } from "headgate";
import { memoryBackend } from "headgate/backends";
import { createLimiter } from "headgate/flow";
import * as plugins from "headgate/plugins";
import { batchPlugin } from "./batches";
import { answerFromBrowser } from "./browser-cache";
import { functionReads } from "./functions";
import { RATE_SPAN, RETRIES } from "./resources";
import type { PluginName } from "./schedule";
import { asVisitor, visitors } from "./visitors";
import { answer, checkAttempt } from "./wire";
import { createIdentity, type Identity, type Limits, type Site, type World } from "./world";

/** What the faulty plugin and the faulty listeners throw. */
export const PLANTED = new Error("planted");

/** Every call carries this, so that plugins shared by forks know whose it is. */
export interface Context {
  site: Site;
  explode?: boolean;
  write?: number;
}

/** Whom the functions of a server's client see outside any visitor's request. */
const NOBODY = createIdentity("nobody");
/** The library remembers who fetched each URL in a browser, so no two schedules there share one. */
let apiVersions = 1;

const contextOf = (request: Request) => request.options.context as Context;
const tokenOf = ({ user, tokens }: Identity) => `secret-${user}-${tokens[user] ?? 0}`;

/** A `memoryBackend` whose reads can be slow, and which counts what is left open. */
function watchBackend(world: World) {
  const inner = memoryBackend();
  const { storageDelay } = world.setup;
  const left = { subscriptions: 0, locks: 0 };
  const inspect = (text: string) =>
    text.includes("secret") && world.fail(4, "a token reached the backend");
  const backend: typeof inner = {
    ...inner,
    storage: {
      ...inner.storage,
      get: (key) => world.later(inner.storage.get(key) as string, storageDelay || -1),
      set(key, value, lifetime) {
        inspect(key + value);
        return inner.storage.set(key, value, lifetime);
      },
    },
    locks: {
      run(name, work, signal) {
        left.locks++;
        return inner.locks.run(name, work, signal).finally(() => left.locks--);
      },
    },
    channel: {
      publish(topic, message) {
        inspect(topic + message);
        return inner.channel.publish(topic, message);
      },
      subscribe(topic, listener) {
        const stop = inner.channel.subscribe(topic, listener);
        left.subscriptions++;
        return () => (left.subscriptions--, stop());
      },
    },
  };
  return { backend, left };
}

/** The races that only the library's events can show were reached. They decide no check. */
const EVENT_RACES: Record<string, string> = {
  join: "a call joined a request in flight",
  hit: "the cache answered",
  retry: "a call backed off to retry",
  throttle: "the throttle held a call back",
  evict: "an entry was evicted",
  restore: "a persisted response was restored",
  share: "another tab's request answered",
};

export function createSites(world: World) {
  const { setup, server } = world;
  functionReads.areOn = setup.variation === "functions";
  const { backend, left } = watchBackend(world);
  const sharedAttempts: Limits["attempts"] = [];
  const { tokenDelay } = setup;
  const token = (identity: Identity) =>
    world.later(
      tokenOf(identity),
      tokenDelay > 0 ? Math.ceil(Math.random() * tokenDelay) : tokenDelay,
    );
  const usesAuth = world.has("auth") && setup.identity !== "cookie";
  const usesSetScope =
    setup.setsScope && setup.identity === "scope" && "setScope" in Headgate.prototype;
  let baseUrl = `https://api.example.com/v${setup.inBrowser ? ++apiVersions : 1}`;
  const identityOf = (site: Site) =>
    setup.visitors ? (visitors.getStore()?.identity ?? NOBODY) : site.identity;
  let sending: Request | undefined;
  const admissions = new Map<Request["id"], number>();

  // The outer one marks all that passes, and the inner one tells `fetch` which request it has.
  const witnesses: Plugin[] = [
    {
      name: "mark",
      priority: -100,
      setup: () => ({ handle: (request, next) => next(request.with({ headers: { via: "1" } })) }),
    },
    {
      name: "witness",
      priority: 1000,
      setup: () => ({
        handle(request, next) {
          admissions.set(request.id, world.platform.now);
          return next(request);
        },
        attempt: (request, next) => next((sending = request)),
      }),
    },
  ];

  function makePlugin(name: PluginName, limits: Limits) {
    const { staleTime, staleIfError, concurrency, rate, sharedLimits } = setup;
    if (name === "cache")
      return (setup.followsHttp ? plugins.httpCachePlugin : plugins.cachePlugin)({
        staleTime,
        staleIfError,
      });
    if (name === "retry")
      return plugins.retryPlugin({ retries: setup.pacing ? undefined : RETRIES, delay: 20 });
    if (name === "persist") return plugins.persistPlugin({ backend });
    if (name === "sync") return plugins.syncPlugin({ backend });
    if (name === "rateLimit") {
      const rules = { concurrency, ...(rate && { rate: { limit: rate, per: RATE_SPAN } }) };
      // The functions call the same server as the writes do.
      const group = functionReads.areOn ? () => "api" : undefined;
      if (sharedLimits) return plugins.rateLimitPlugin({ ...rules, group, backend, name: "api" });
      return plugins.rateLimitPlugin({ limiter: (limits.limiter = createLimiter(rules)) });
    }
    if (name === "auth") {
      return plugins.authPlugin({
        ...(usesAuth && { token: (request) => token(identityOf(contextOf(request).site)) }),
        async refresh({ request }) {
          const identity = identityOf(contextOf(request).site);
          world.reach("a token was refreshed");
          await world.later(undefined, 5);
          identity.tokens = { ...identity.tokens, ...server.oldestTokens };
          identity.changes++;
        },
      });
    }
    if (name !== "faulty") return plugins[`${name}Plugin`]();
    const handle = (request: Request, next) => {
      if (!contextOf(request).explode) return next(request);
      world.throws++;
      world.reach("a plugin threw");
      throw PLANTED;
    };
    return { name, priority: setup.faultAt, setup: () => ({ handle }) };
  }

  function optionsFor(site: Site) {
    // Once the loop has frozen, one answer for everybody lets it end.
    const scope = () => (world.platform.spin() ? identityOf(site) : NOBODY).user;
    const headers = () => {
      const given = token(identityOf(site));
      if (typeof given === "string") return { authorization: given };
      return given.then((authorization) => ({ authorization }));
    };
    return {
      maxEntries: setup.maxEntries,
      maxCacheBytes: setup.maxCacheBytes,
      gcTime: setup.gcTime,
      ...(setup.identity === "scope" && { scope: usesSetScope ? site.identity.user : scope }),
      ...(setup.identity !== "cookie" && !usesAuth && { headers }),
      fetch(url: string, init: RequestInit) {
        // Requests that answer one another for ever would never yield to the checks.
        if (server.exchanges.length > 2000) {
          world.fail(9, "requests never end");
          return new Promise<Response>(() => {});
        }
        const { exchange, response } = server.receive(url, init, site.identity.user);
        const attempt = {
          exchange,
          site: setup.visitors && sending ? contextOf(sending).site : site,
          request: sending,
          cacheMode: init.cache,
          admittedAt: sending && admissions.get(sending.id),
          sentAt: world.platform.now,
        };
        sending = undefined;
        checkAttempt(world, attempt, init);
        if (setup.inBrowser && answerFromBrowser(world, attempt)) {
          exchange.isFromBrowser = true;
          answer(world, attempt, "ok");
        }
        return response;
      },
    };
  }

  function onEvent(event: ClientEvent) {
    const { type, id, key, message, step, allowed } = event as ClientEvent & Record<string, never>;
    if (type === "call") world.unsettled.add(id);
    if (type === "settle" && !world.unsettled.delete(id)) world.fail(6, "a call settled twice");
    if (message?.includes("secret") || (type === "call" && key?.includes("secret")))
      world.fail(4, "an event holds a token");
    if (EVENT_RACES[type]) world.reach(EVENT_RACES[type]);
    if (step === "queued") world.reach("an attempt waited for the limiter");
    if (allowed === false) world.reach("adaptive rejection refused an attempt");
    if (type === "settle" && world.has("faulty")) throw PLANTED;
  }

  /** Opens a site in place `index`, which the last one there has left. */
  function open(index: number) {
    // A new page cannot know whose cookie the last one sent, so it starts on an empty HTTP cache.
    if (setup.inBrowser && setup.identity === "cookie") {
      baseUrl = `https://api.example.com/v${++apiVersions}`;
      world.browserCache.clear();
    }
    const isOtherUser = index === 2;
    const parent = isOtherUser || (setup.visitors && index) ? world.sites[0] : undefined;
    const identity = isOtherUser
      ? createIdentity(world.allSites.length % 2 ? "cat" : "dan")
      : world.browser;
    const site = {
      name: `${setup.visitors ? "visitor" : parent ? "fork" : "tab"}${world.allSites.length}`,
      identity,
      floors: world.floors,
      heard: {},
      renders: [],
      seen: new Set([identity.user]),
      limits: parent?.limits ?? { attempts: setup.sharedLimits ? sharedAttempts : [] },
    } as Site;
    if (parent && setup.visitors === "shared")
      Object.assign(site, { client: parent.client, send: parent.send });
    else asVisitor(world, site, () => connect(site, parent));
    world.allSites.push((world.sites[index] = site));
  }

  function connect(site: Site, parent: Site | undefined) {
    const options = optionsFor(site);
    site.send = (path, init) => options.fetch(`${baseUrl}/${path}`, init);
    site.client =
      parent?.client.fork(options) ??
      new Headgate(baseUrl, options).use([
        ...setup.plugins.map((name) => makePlugin(name, site.limits)),
        // The model cannot tell whose context a batch of several visitors should run in.
        ...(setup.variation === "batches" && !setup.visitors ? [batchPlugin(world)] : []),
        ...witnesses,
      ]);
    site.client.on(onEvent);
  }

  for (let index = 0; index < setup.sites; index++) open(index);
  return { open, left, usesAuth, usesSetScope };
}

export type Sites = ReturnType<typeof createSites>;
