import { execFileSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { resolve } from "node:path";

export const repository = resolve(import.meta.dirname, "../..");

/** The commit of release 1.0.0. */
const COMMIT = "6491f5a40fda7c5ed67516a6a1c5cc25d960c9c6";

/** Copies `paths`, or every file, from the release's commit into `folder`. */
export function checkOut(folder, paths = []) {
  const git = (...words) => execFileSync("git", words, { cwd: repository, maxBuffer: Infinity });
  try {
    git("cat-file", "-e", COMMIT);
  } catch (cause) {
    const message = `Commit ${COMMIT} was not found. In a shallow clone, run git fetch --unshallow.`;
    throw new Error(message, { cause });
  }
  mkdirSync(folder, { recursive: true });
  execFileSync("tar", ["-x", "-C", folder], { input: git("archive", COMMIT, ...paths) });
}
