import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** Replaces `from` with `to` in each edit's `file`. The text must occur there exactly once. */
export function applyEdits(folder, edits) {
  for (const { file, reason, from, to } of edits) {
    if (!reason) throw new Error(`An edit of ${file} gives no reason:\n${from}`);
    const path = join(folder, file);
    const parts = readFileSync(path, "utf8").split(from);
    if (parts.length !== 2) {
      throw new Error(`An edit of ${file} matches ${parts.length - 1} times, not once:\n${from}`);
    }
    writeFileSync(path, parts.join(to));
  }
}
