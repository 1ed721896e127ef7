import { readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../support/vite";

/** The code block of a page of the manual that holds `text`, for a consumer to run as it stands. */
export function recipe(page: string, text: string) {
  const markdown = readFileSync(join(root, "docs", page), "utf8");
  const blocks = [...markdown.matchAll(/^```.+\n([^]*?)^```$/gm)].map(([, code]) => code!);
  const block = blocks.find((code) => code.includes(text));
  if (!block) throw new Error(`No code block of ${page} holds ${text}`);
  return block;
}
