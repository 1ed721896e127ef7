import type { Client, Request } from "headgate";
import type { Limiter } from "headgate/flow";
import type { Render } from "./hydration";
import type { Controller, Platform } from "./platform";
import type { Resource } from "./resources";
import type { PluginName, Setup } from "./schedule";
import { createServer, type Body, type Exchange } from "./server";

/** Who is signed in. Tabs share one, and a fork has its own. */
export interface Identity {
  user: string;
  /** How many times each user's token has been renewed. */
  tokens: Record<string, number>;
  /** Everyone who has been signed in, in order. */
  history: string[];
  /** The count of requests sent at the last sign-out. */
  signedOutAfter: number;
  signOuts: number;
  /** Counts changes of user or token. */
  changes: number;
}

/** What one client has been told to treat as stale: for each pattern, requests up to this serial. */
export type Floors = Record<string, number>;

/** A tab, a fork, or a visitor of a server. */
export interface Site {
  name: string;
  client: Client;
  /** What a function sends with, given a path below the API. */
  send(path: string, init: object): Promise<Response>;
  identity: Identity;
  floors: Floors;
  /** Those raised since it opened, and the counts of requests at its last `reset` and `write`. */
  heard: Floors;
  /** The count of its identity's changes and sign-outs when a read last showed it the credentials. */
  knownAt?: number;
  renders: Render[];
  /** Without a scope, the users whose credentials the client may have seen last. */
  seen: Set<string>;
  closed?: boolean;
  /** When a reader of it last unmounted. */
  unmountedAt?: number;
  limits: Limits;
  queue?: { trigger(input: object): Promise<unknown> };
}

/** The attempts that count against one set of limits. */
export interface Limits {
  attempts: Attempt[];
  limiter?: Limiter;
}

/** A direct read, a prefetch, a write or an observer's action, from its start to its result. */
export interface Call {
  id: number;
  site: Site;
  resource?: Resource;
  controller?: Controller;
  settled?: boolean;
  failed?: boolean;
  user: string;
  signOuts: number;
  attempts: Attempt[];
  /** For a write: whether the caller has said that repeating it is safe. */
  repeatable?: boolean;
  /** The faulty plugin throws for it. */
  explodes?: boolean;
  /** It began while such a call for the same resource was unsettled, and may share its fate. */
  followsFault?: boolean;
}

/** An exchange, with what the client knew when it sent it. */
export interface Attempt {
  exchange: Exchange;
  site: Site;
  /** Missing for a push or a render. */
  request?: Request;
  cacheMode?: RequestCache;
  /** When it had passed every plugin, and its token was asked for. */
  admittedAt?: number;
  sentAt: number;
  answeredAt?: number;
  /** Each site's floors when it was answered. */
  floorsAtAnswer?: Map<Site, Floors>;
  signOutsAtAnswer?: number;
}

/** A mounted observer. */
export interface Reader {
  site: Site;
  name: string;
  wants(resource: string): boolean;
  /** Checks what it shows now. */
  check(): void;
  /** Checks what it shows once all is quiet. With `healed`, that must be the server's data. */
  checkEnd(healed: boolean): void;
  isFetching(): boolean;
  /** It was told to give up, so it may stay on old data or none. */
  excused: boolean;
  polls: boolean;
  /** The client has been told of this version, so it may not count as fresh without it. */
  expect?(resource: Resource, version: number): void;
  changeKey?(resource: Resource): void;
  nextPage?(): void;
  trigger(): void;
  abort(): void;
  stopPolling(): void;
  mount(): void;
  unmount(): void;
}

export const createIdentity = (user: string): Identity => ({
  user,
  tokens: {},
  history: [user],
  signedOutAfter: 0,
  signOuts: 0,
  changes: 0,
});

/** All that the model knows. It learns of the library only through its public interface. */
export function createWorld(setup: Setup, races: Record<string, number>, trace?: string[]) {
  const world = {
    setup,
    platform: undefined as unknown as Platform,
    server: createServer(setup.noStore, setup.pacing),
    /** By URL. */
    browserCache: new Map<string, Body>(),
    browser: createIdentity("ann"),
    sites: [] as Site[],
    /** Those that are closed too. */
    allSites: [] as Site[],
    readers: [] as Reader[],
    calls: [] as Call[],
    pending: new Set<Call>(),
    /** By serial, less one. */
    attempts: [] as Attempt[],
    /** The floors of a site that opens now. */
    floors: {} as Floors,
    /** The ids of the calls that events have shown to begin and not to settle. */
    unsettled: new Set<number>(),
    /** How often the faulty plugin has thrown. */
    throws: 0,
    /** Tokens, refreshes and storage reads under way. Real ones would keep Node alive too. */
    delays: 0,
    mounts: 0,
    /** Observers that have unmounted, and may be subscribed to again. */
    parked: [] as Reader[],
    nestedStep: undefined as (() => void) | undefined,
    /** The count of requests sent when a cache was last cleared, which may reach other tabs. */
    clearedAfter: 0,
    wasClockSetBack: false,
    isResetting: false,
    violation: undefined as string | undefined,
    has: (plugin: PluginName) => setup.plugins.includes(plugin),
    reach: (race: string) => void (races[race] = (races[race] ?? 0) + 1),
    /** Present only on the run that explains a failure. */
    log:
      trace &&
      ((line: string) => trace.push(`${world.platform.now} ms`.padStart(10) + `  ${line}`)),

    /** Records the first broken guarantee. A throw would be caught by the code under test. */
    fail(guarantee: number, what: string) {
      if (world.violation) return;
      world.violation = `guarantee ${guarantee}: ${what}`;
      world.log?.(`BROKEN ${world.violation}`);
      world.log = undefined;
    },

    /** `value`, at once (-1), as a promise (0) or after `delay` milliseconds. */
    later<Value>(value: Value, delay: number): Value | Promise<Value> {
      if (delay <= 0) return delay ? value : Promise.resolve(value);
      world.delays++;
      return new Promise((resolve) => setTimeout(() => (world.delays--, resolve(value)), delay));
    },
  };
  return world;
}

export type World = ReturnType<typeof createWorld>;
