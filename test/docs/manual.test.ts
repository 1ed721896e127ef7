import { existsSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test, TestRunner, type RunnerTask } from "vitest";
import { root } from "../support/vite";
import type { Example } from "./harness/compile";
import { createFolder } from "./harness/folder";
import { findBrokenLinks } from "./harness/links";
import { readPages, type Block, type Page } from "./harness/markdown";
import { runExample } from "./harness/run";
import type { PageSetup } from "./setup";

const pages = readPages(root);
const tasks = new Map<Page, RunnerTask>();
let examples: Map<Block, Example>;

async function loadSetup(page: Page): Promise<PageSetup> {
  const path = join(root, "test/docs/pages", page.path.replace(/^docs\//, "").replace(/md$/, "ts"));
  return existsSync(path) ? (await import(/* @vite-ignore */ path)).default : {};
}

beforeAll(async () => {
  const { compile } = await import("./harness/compile");
  const folder = createFolder();
  // `-t` has by now marked the pages that it leaves out.
  const selected = pages.filter((page) => tasks.get(page)?.mode !== "skip");
  const start = pages.find((page) => page.path === "docs/getting-started.md");
  examples = await compile(selected, start?.blocks.filter(({ name }) => name) ?? [], folder.path);
  return folder.remove;
});

for (const page of pages) {
  describe(page.path, () => {
    test("links", () => expect(findBrokenLinks(root, page)).toEqual([]));
    tasks.set(page, TestRunner.getCurrentSuite().suite!);

    for (const block of page.blocks) {
      const runs = !block.flags.includes("no-run");
      test(`line ${block.line}${runs ? "" : " (types only)"}`, async () => {
        const example = examples.get(block)!;
        if (example.problems.length) throw new Error(example.problems.join("\n"));
        if (runs) await runExample(example, page, await loadSetup(page));
      });
    }
  });
}
