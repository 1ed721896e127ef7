import fc from "fast-check";
import { createRandom } from "./platform";

/** The weight of each kind of step. */
const ACTIONS = {
  answer: 30,
  wait: 9,
  read: 10,
  write: 8,
  mount: 6,
  unmount: 2,
  remount: 1,
  changeKey: 4,
  trigger: 2,
  prefetch: 3,
  mountPages: 2,
  nextPage: 3,
  invalidate: 4,
  clear: 1,
  abort: 4,
  peek: 2,
  signOut: 1,
  switchUser: 2,
  expireToken: 1,
  reopen: 1,
  focus: 1,
  jumpClock: 1,
  outage: 1,
  set: 2,
  patch: 4,
  render: 2,
  hydrate: 3,
  stream: 3,
};

const PLUGINS = {
  invalidation: 3,
  cache: 2,
  deduplication: 2,
  prefetch: 1,
  retry: 1,
  throttle: 1,
  rateLimit: 1,
  adaptive: 1,
  optimistic: 1,
  persist: 1,
  sync: 1,
  auth: 1,
  polling: 1,
  refetch: 1,
  debounce: 1,
  validate: 1,
  faulty: 1,
};

export type Action = keyof typeof ACTIONS;
export type PluginName = keyof typeof PLUGINS;

const weighted = <Name extends string>(weights: Record<Name, number>) =>
  (Object.keys(weights) as Name[]).flatMap((name) => Array<Name>(weights[name]).fill(name));

// Every field shrinks towards its plainest value, which comes first.
const setup = fc.record({
  plugins: fc.uniqueArray(fc.constantFrom(...weighted(PLUGINS)), { maxLength: 17, size: "max" }),
  /** How the client can tell users apart. It cannot see a cookie, so that needs `reset`. */
  identity: fc.constantFrom("cookie", "scope", "credentials"),
  /** Milliseconds that the token takes at most. With 0 it is a promise, and with -1 it is synchronous. */
  tokenDelay: fc.constantFrom(-1, 0, 8),
  storageDelay: fc.constantFrom(0, 2),
  /** The first is a tab, the second another tab, and the third a fork of the first. */
  sites: fc.constantFrom(1, 1, 2, 3),
  staleTime: fc.constantFrom(0, 50, 100_000),
  staleIfError: fc.constantFrom(0, 0, 5000),
  maxEntries: fc.constantFrom(100, 100, 1),
  gcTime: fc.constantFrom(300_000, 300_000, 100),
  concurrency: fc.constantFrom(10, 1, 2),
  rate: fc.constantFrom(0, 3),
  sharedLimits: fc.boolean(),
  /** The priority of the plugin that throws. */
  faultAt: fc.constantFrom(-70, -35, -15, 10, 105, 130),
  followsHttp: fc.constantFrom(false, false, false, true),
  /** Which responses say `no-store`: every nth, or with 0 none. It needs `followsHttp`. */
  noStore: fc.constantFrom(0, 1, 2, 3),
  /** There is a `document`, and an HTTP cache in front of the server. */
  inBrowser: fc.constantFrom(false, false, true),
  /** How far the clock of the machine that renders is ahead. */
  skew: fc.constantFrom(0, 30, -30, 3_600_000, -3_600_000),
  /** A scope is changed by `setScope`, and is no function. */
  setsScope: fc.boolean(),
  /** Most writes go to one URL, and some are a `DELETE`. */
  overwrites: fc.boolean(),
  /** The sites are a server's visitors, told apart by async context, on one client or on forks. */
  visitors: fc.constantFrom(...Array<undefined>(13).fill(undefined), "shared", "shared", "forks"),
  /** Reads go through `api.read`, or calls through a plugin that batches them. */
  variation: fc.constantFrom(...Array<undefined>(6).fill(undefined), "functions", "batches"),
  /** The server announces a quota, names no wait in some refusals, and `retries` is the default. */
  pacing: fc.constantFrom(false, false, true),
  /** Calls also use `client.read`, `store: false`, `awaitRefetch`, and `invalidate` with a selector. */
  loaders: fc.constantFrom(false, false, true),
  /** With the lower bound, about two responses fit. */
  maxCacheBytes: fc.constantFrom(undefined, undefined, undefined, 300),
  /** Actions that this schedule has far more of. Rare races need runs of rare steps. */
  themes: fc.array(fc.constantFrom(...(Object.keys(ACTIONS) as Action[])), {
    minLength: 1,
    maxLength: 3,
  }),
  chance: fc.nat(255),
});

const step = fc.record({
  action: fc.constantFrom(...weighted({ ...ACTIONS, theme: 22 })),
  /** Seeds the step's own choices. With 0, each is the plainest. */
  variant: fc.nat(65_535),
  /** It is put off, and done from within the next notification of an observer. */
  nested: fc.constantFrom(...Array<boolean>(11).fill(false), true),
  /** How many microtasks pass before the next step. With -1, all do, and a millisecond too. */
  haste: fc.constantFrom(-1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, 0, 0, 1, 2, 4, 7, 11, 16),
});

export const schedules = fc.record({
  setup,
  steps: fc.array(step, { maxLength: 120, size: "max" }),
});

export type Schedule = typeof schedules extends fc.Arbitrary<infer Value> ? Value : never;
export type Setup = Schedule["setup"];

/** Settles the fields of `setup` that contradict each other. */
export function reconcile(setup: Setup): Setup {
  // A function's result has no headers.
  const seesHeaders = setup.followsHttp && setup.variation !== "functions";
  const noStore = seesHeaders && setup.plugins.includes("cache") ? setup.noStore : 0;
  if (setup.visitors) {
    const identity = setup.identity === "cookie" ? "scope" : setup.identity;
    return { ...setup, noStore, identity, sites: 3, inBrowser: false, setsScope: false };
  }
  // Clients can compare their users' scopes or credentials, but not their cookies.
  const isAlone = setup.inBrowser && setup.identity === "cookie";
  return { ...setup, noStore, sites: isAlone ? 1 : setup.sites };
}

/** The choices of one step. */
export function createDice(variant: number) {
  const random = createRandom(variant);
  return {
    pick: <Item>(items: readonly Item[]) =>
      items[variant && Math.floor(random() * items.length)] as Item,
    oneIn: (count: number) => !!variant && random() * count < 1,
  };
}

export type Dice = ReturnType<typeof createDice>;
