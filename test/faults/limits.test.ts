import { expect, it } from "vitest";
import { runInChild } from "./child.mjs";

const tooLarge = /^invalid-response: .* over maxResponseBytes \(134217728\)$/;
const tooDeep = /^invalid-input: .* over 500 levels deep$/;
const matching = (pattern: RegExp) => expect.stringMatching(pattern);

it.each([
  ["responseSize", [matching(tooLarge), matching(tooLarge), matching(/^http: .* 500$/)]],
  ["eventSize", "GET /live: an event is over maxResponseBytes (134217728)"],
  ["eventNames", [150, 100]],
  ["inputDepth", ["ok", matching(tooDeep), matching(/body is too deep/), "ok", matching(tooDeep)]],
  [
    "responseDepth",
    {
      read: 1,
      selected: 2,
      refetched: 3,
      edited: -1,
      faults: [matching(/over 500 levels deep/)],
      hydrated: [false, true],
    },
  ],
  ["dehydratedDepth", 497],
  ["tagDepth", [32]],
  ["entries", [10_001, true, false, true]],
  ["invalidations", ["cache", "network"]],
  ["queue", ["queue-full", 500_000]],
  ["requestQueue", ["queue-full", "wait-too-long"]],
  ["serverWaits", ["http", "refused", "http", "http"]],
  ["quotas", [true, false]],
  ["healthGroups", [false, true]],
  ["memoized", [false, true]],
  ["memoryRecords", [true, false, "149999"]],
  ["jobQueue", "queue-full"],
  ["fakeRequests", [10_000, "1"]],
])(
  "goes past the limit on %s in a heap of 256 MB",
  { timeout: 150_000 },
  async (input, outcome) => {
    expect(await runInChild("limits.ts", "run", { input, timeout: 130_000 })).toEqual(outcome);
  },
);
