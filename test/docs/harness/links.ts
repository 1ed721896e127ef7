import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { readPage, type Page } from "./markdown";

const TARGETS = /\]\(\s*<?([^\s)>]+)|^\s*\[[^\]^]+\]:\s*(\S+)|\b(?:href|src|srcset)="([^"]+)"/g;

/** The anchors that GitHub gives a page. */
function anchorsOf(page: Page): Set<string> {
  const anchors = new Set<string>();
  for (const text of page.prose) {
    for (const [, id] of text.matchAll(/<\w+ [^>]*\b(?:id|name)="([^"]+)"/g)) anchors.add(id!);
    const heading = /^#{1,6}\s+(.*?)\s*$/.exec(text)?.[1];
    if (!heading) continue;
    const slug = heading
      .replace(/\[([^\]]*)\]\([^)]*\)/g, "$1")
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, "")
      .replaceAll(" ", "-");
    let anchor = slug;
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.add(anchor);
  }
  return anchors;
}

/** One message for each relative link, image or anchor that leads nowhere. */
export function findBrokenLinks(root: string, page: Page): string[] {
  return page.prose.flatMap((text, index) =>
    [...text.replace(/(`+).*?\1/g, "").matchAll(TARGETS)].flatMap((match) => {
      const target = (match[1] ?? match[2] ?? match[3])!;
      if (/^([a-z][\w+.-]*:|\/\/)/i.test(target)) return [];
      const [file, anchor] = target.split("#").map(decodeURIComponent);
      const folder = target.startsWith("/") ? "." : posix.dirname(page.path);
      const path = file ? posix.join(folder, file) : page.path;
      const where = `${page.path}:${index + 1}: ${target}`;
      if (path.startsWith("..") || !existsSync(join(root, path))) return `${where}: no such file`;
      const found = !anchor || !path.endsWith(".md") || anchorsOf(readPage(root, path)).has(anchor);
      return found ? [] : `${where}: no such heading`;
    }),
  );
}
