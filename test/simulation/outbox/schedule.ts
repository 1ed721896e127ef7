import fc from "fast-check";
import { stepsOf, themesOf } from "../model-steps";

/** The weight of each kind of step. */
const ACTIONS = {
  answer: 28,
  serve: 6,
  wait: 9,
  weather: 3,
  create: 8,
  edit: 8,
  remove: 2,
  note: 4,
  pay: 3,
  draft: 4,
  abort: 3,
  retry: 3,
  discard: 2,
  drain: 1,
  read: 5,
  mount: 2,
  connection: 3,
  crash: 2,
  reload: 2,
  storage: 2,
  switchUser: 1,
  signOut: 1,
  token: 1,
  jumpClock: 1,
};

const PLUGINS = [
  "invalidation",
  "optimistic",
  "cache",
  "deduplication",
  "persist",
  "sync",
  "retry",
  "rateLimit",
  "adaptive",
  "throttle",
  "auth",
  "validate",
] as const;

export type Action = keyof typeof ACTIONS;
export type PluginName = (typeof PLUGINS)[number];

// Every field shrinks towards its plainest value, which comes first.
const setup = fc.record({
  /** Beside the outbox and `serialPlugin`, which every schedule has. */
  plugins: fc.uniqueArray(
    fc.constantFrom(...PLUGINS, ...Array<PluginName[]>(4).fill(PLUGINS.slice(0, 2)).flat()),
    { maxLength: 12, size: "max" },
  ),
  tabs: fc.constantFrom(1, 2, 3),
  hasChannel: fc.constantFrom(true, true, false),
  /** Milliseconds that each takes at most. With 0 it is a promise, and with -1 it is synchronous. */
  storageDelay: fc.constantFrom(-1, 0, 2),
  tokenDelay: fc.constantFrom(-1, 0, 8),
  /** A scope is changed by `setScope`, and is no function. */
  setsScope: fc.boolean(),
  /** Without these, the checks that a fault would excuse stay strict to the end. */
  hasCrashes: fc.boolean(),
  hasStorageFaults: fc.boolean(),
  themes: themesOf(ACTIONS),
  chance: fc.nat(255),
});

export const outboxSchedules = fc.record({
  model: fc.constant("outbox"),
  setup,
  steps: stepsOf(ACTIONS, [0, 0, 2, 7, 16, 40, 90]),
});

export type OutboxSchedule =
  typeof outboxSchedules extends fc.Arbitrary<infer Value> ? Value : never;
export type Setup = OutboxSchedule["setup"];
