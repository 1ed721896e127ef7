import { createHash } from "node:crypto";
import { readdirSync, statSync } from "node:fs";

/** The mode of files that only their owner may use. */
export const PRIVATE_FILE = 0o600;

/** The mode of folders that only their owner may use. */
export const PRIVATE_FOLDER = 0o700;

/** Milliseconds after which a half-made file is taken to be a dead process's. */
const ABANDONED_AFTER = 600_000;

/** A file name for any text. JSON keeps apart the lone surrogates that UTF-8 would merge. */
export function hashName(text: string): string {
  return createHash("sha256").update(JSON.stringify(text)).digest("hex");
}

/** Whether `error` says that a file or folder does not exist. */
export function isMissing(error: unknown): boolean {
  return (error as NodeJS.ErrnoException).code === "ENOENT";
}

/** Whether nothing has changed `path` for so long that no live process is working on it. */
export function isAbandoned(path: string): boolean {
  return Date.now() - statSync(path).mtimeMs > ABANDONED_AFTER;
}

/** The names in `folder`; none when it does not exist. */
export function listFolder(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (isMissing(error)) return [];
    throw error;
  }
}
