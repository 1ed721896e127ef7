import fc from "fast-check";

/** The weight of each kind of step. */
const ACTIONS = {
  answer: 30,
  serve: 2,
  wait: 7,
  calm: 4,
  read: 7,
  burst: 3,
  mount: 9,
  unmount: 3,
  refetch: 3,
  nextPage: 3,
  edit: 8,
  remove: 1,
  abort: 3,
  change: 9,
  deliver: 8,
  updateAll: 2,
  invalidate: 2,
  clear: 1,
  render: 1,
  hydrate: 2,
  listen: 3,
  loop: 2,
  leave: 2,
  cut: 2,
  reload: 1,
  switchUser: 1,
  signOut: 1,
  expireToken: 1,
};

const PLUGINS = [
  "optimistic",
  "cache",
  "deduplication",
  "batch",
  "httpCache",
  "persist",
  "sync",
  "retry",
  "rateLimit",
  "auth",
  "validate",
  "serial",
  "outbox",
] as const;

export type Action = keyof typeof ACTIONS;
export type PluginName = (typeof PLUGINS)[number];

const names = Object.keys(ACTIONS) as Action[];
const weighted = names.flatMap((name) => Array<Action>(ACTIONS[name]).fill(name));

// Every field shrinks towards its plainest value, which comes first.
const setup = fc.record({
  /** Beside `entitiesPlugin` and `invalidationPlugin`, which every schedule has. */
  plugins: fc.uniqueArray(fc.constantFrom(...PLUGINS, ...PLUGINS.slice(0, 4)), {
    maxLength: 13,
    size: "max",
  }),
  tabs: fc.constantFrom(1, 2),
  /** Milliseconds that each takes at most. With 0 it is a promise, and with -1 it is synchronous. */
  storageDelay: fc.constantFrom(-1, 0, 2),
  tokenDelay: fc.constantFrom(-1, 0, 8),
  batchWait: fc.constantFrom(0, 5),
  maxEntries: fc.constantFrom(100, 100, 1),
  gcTime: fc.constantFrom(300_000, 300_000, 100),
  /** Actions that this schedule has far more of. */
  themes: fc.array(fc.constantFrom(...names), { minLength: 1, maxLength: 3 }),
  chance: fc.nat(255),
});

const step = fc.record({
  action: fc.constantFrom<Action | "theme">(...weighted, ...Array<"theme">(18).fill("theme")),
  /** Seeds the step's own choices. With 0, each is the plainest. */
  variant: fc.nat(65_535),
  /** How many microtasks pass before the next step. With -1, all do, and a millisecond too. */
  haste: fc.constantFrom(...Array<number>(14).fill(-1), 0, 0, 2, 7, 16, 40),
});

export const liveSchedules = fc.record({
  model: fc.constant("live"),
  setup,
  steps: fc.array(step, { maxLength: 90, size: "max" }),
});

export type LiveSchedule = typeof liveSchedules extends fc.Arbitrary<infer Value> ? Value : never;
export type Setup = LiveSchedule["setup"];
