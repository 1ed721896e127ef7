import { expect, it } from "vitest";
import { runInChild } from "../faults/child.mjs";

// Each input is a mebibyte or more, so quadratic work would outlast the child's time or its heap.
it.each([
  ["params", [true]],
  ["routes", [true, null, true]],
  ["queries", [100_000, true]],
  ["messages", ["network"]],
  ["redaction", [true]],
  ["contentTypes", ["ok"]],
  ["dates", ["NaN"]],
  ["rateLimits", ["http"]],
  ["cacheControl", ["ok"]],
  ["links", ["none"]],
  ["streams", [2 ** 24, 2 ** 18 - 1, 0]],
  ["records", [true, false, false]],
])("gets through the worst %s", { timeout: 180_000 }, async (input, expected) => {
  const settings = { input, timeout: 160_000 };
  expect(await runInChild("../properties/worst-cases.ts", "run", settings)).toEqual(expected);
});
