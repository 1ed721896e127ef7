import { readdirSync } from "node:fs";
import { ESLint } from "eslint";
import { expect, test } from "vitest";
import { root } from "../support/vite";

const eslint = new ESLint({ cwd: root });

async function isRefused(filePath: string, specifier: string) {
  const [{ messages }] = await eslint.lintText(`export type { A } from "${specifier}";`, {
    filePath,
  });
  return messages.some(({ ruleId }) => ruleId === "no-restricted-imports");
}

test.each([
  ["core/pipeline/a.ts", "../http/source"],
  ["core/pipeline/a.ts", "../client/engine"],
  ["core/platform/a.ts", "../call/result"],
  ["core/storage/memory/a.ts", "../../flow/limiter/task"],
  ["core/cache/a.ts", ".."],
  ["core/observers/read/a.ts", "../../../react/context"],
  ["core/adapters/a.ts", "react"],
  ["plugins/a.ts", "../core/cache/store"],
  ["plugins/a.ts", "./cache"],
  ["plugins/persist/a.ts", "../sync/messages"],
  ["plugins/backends/redis/a.ts", "../../auth"],
  ["react/a.ts", "../core/observers/loader"],
  ["angular/a.ts", "headgate/plugins"],
])("the linter keeps %s from importing %s", { timeout: 60_000 }, async (file, specifier) => {
  expect(await isRefused(file, specifier)).toBe(true);
});

test.each([
  ["core/http/a.ts", "../pipeline/source"],
  ["plugins/persist/a.ts", "../../core/internal"],
  ["plugins/a.ts", "./internal/repeating"],
])("it lets %s import %s", async (file, specifier) => {
  expect(await isRefused(file, specifier)).toBe(false);
});

test("the core has no loose files, and no folder without a rule", async () => {
  const found = readdirSync(`${root}core`, { withFileTypes: true });
  const files = found.filter((each) => each.isFile()).map(({ name }) => name);
  expect(files.sort()).toEqual(["index.ts", "internal.ts", "kit.ts"]);
  for (const { name } of found.filter((each) => each.isDirectory())) {
    expect(await isRefused(`core/${name}/a.ts`, "../index"), name).toBe(true);
  }
});
