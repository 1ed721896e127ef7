import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { root } from "../support/vite";
import { readPages } from "./harness/markdown";

test("the manual and the changelog hold at most 44,000 words", () => {
  const words = readPages(root)
    .filter(({ path }) => path !== "README.md")
    .flatMap(({ path }) => readFileSync(join(root, path), "utf8").match(/\S+/g) ?? []);

  expect(words.length).toBeLessThanOrEqual(44_000);
});
