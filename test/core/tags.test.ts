import { patternsOf } from "headgate/kit";
import { expect, test } from "vitest";

test("a tag that was never normalized is filed under no more than 32 ancestors", () => {
  const patterns = patternsOf("a/".repeat(1000) + "a");
  expect(patterns.filter((pattern) => pattern.endsWith("*"))).toHaveLength(32);
  expect(patternsOf("a/b/c")).toEqual(["a/*", "a/b/*", "a/b/c"]);
});
