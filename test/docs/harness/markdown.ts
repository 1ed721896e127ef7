import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

export interface Block {
  /** The path of its page from the root. */
  page: string;
  /** The page's line that holds the first line of code. */
  line: number;
  language: string;
  flags: string[];
  code: string;
  /** The file name in a first line such as `// client.ts` or `<!-- Order.vue -->`. */
  name?: string;
}

export interface Page {
  path: string;
  /** The TypeScript, JavaScript, Vue and Svelte blocks. */
  blocks: Block[];
  /** The page's lines, with fenced ones left blank. */
  prose: string[];
}

const LANGUAGES = /^(tsx?|typescript|[mc][tj]s|jsx?|javascript|vue|svelte)$/;
const NAME = /^(?:\/\/|<!--) ([\w./[\]+-]+\.(?:tsx?|vue|svelte))(?: -->)?$/;

export function readPage(root: string, path: string): Page {
  const page: Page = { path, blocks: [], prose: [] };
  let open: { fence: string; indent: number; info: string[]; line: number } | undefined;
  let lines: string[] = [];
  for (const [index, text] of readFileSync(join(root, path), "utf8").split(/\r?\n/).entries()) {
    const [, indent = "", fence, info = ""] = /^([\s>]*)(`{3,}|~{3,})([^`]*)$/.exec(text) ?? [];
    page.prose.push(open || fence ? "" : text);
    if (!open) {
      if (!fence) continue;
      open = { fence, indent: indent.length, info: info.trim().split(/\s+/), line: index + 2 };
      lines = [];
    } else if (fence?.startsWith(open.fence) && !info.trim()) {
      const [language = "", ...flags] = open.info;
      const name = NAME.exec(lines[0] ?? "")?.[1];
      const block = { page: path, line: open.line, flags, code: lines.join("\n"), name };
      if (LANGUAGES.test(language.toLowerCase())) page.blocks.push({ ...block, language });
      open = undefined;
    } else lines.push(text.slice(open.indent));
  }
  // An unclosed fence becomes a block with an unknown flag, which fails that page alone.
  if (open) {
    page.blocks.push({
      page: path,
      line: open.line,
      language: "ts",
      flags: ["unclosed"],
      code: "",
    });
  }
  return page;
}

function listMarkdown(root: string, folder: string): string[] {
  if (!existsSync(join(root, folder))) return [];
  return readdirSync(join(root, folder), { withFileTypes: true }).flatMap((entry) => {
    const path = `${folder}/${entry.name}`;
    if (/^(\..*|node_modules|dist)$/.test(entry.name)) return [];
    return entry.isDirectory() ? listMarkdown(root, path) : path.endsWith(".md") ? [path] : [];
  });
}

/** `README.md`, `CHANGELOG.md` and every page under `docs/`. */
export function readPages(root: string): Page[] {
  return ["README.md", "CHANGELOG.md", ...listMarkdown(root, "docs").sort()]
    .filter((path) => existsSync(join(root, path)))
    .map((path) => readPage(root, path));
}
