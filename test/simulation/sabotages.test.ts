import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { root } from "../support/vite";
import { SABOTAGES } from "./sabotages.mjs";

// When one fails, bring its text up to date, and run `node test/simulation/sabotage.mjs`.
test.each(SABOTAGES)("the patch for guarantee %i, %j, applies once", (_, __, file, find) => {
  const matches = readFileSync(root + file, "utf8").split(find).length - 1;
  expect(matches, `matches in ${file} of ${find}`).toBe(1);
});
