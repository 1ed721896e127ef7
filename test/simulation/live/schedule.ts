import fc from "fast-check";
import { stepsOf, themesOf } from "../model-steps";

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
  themes: themesOf(ACTIONS),
  chance: fc.nat(255),
});

export const liveSchedules = fc.record({
  model: fc.constant("live"),
  setup,
  steps: stepsOf(ACTIONS, [0, 0, 2, 7, 16, 40]),
});

export type LiveSchedule = typeof liveSchedules extends fc.Arbitrary<infer Value> ? Value : never;
export type Setup = LiveSchedule["setup"];
