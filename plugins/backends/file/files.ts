import { createHash } from "node:crypto";
import { readdirSync, statSync } from "node:fs";
import { randomId } from "../../internal/random-id";

/** The mode of files that only their owner may use. */
export const PRIVATE_FILE_MODE = 0o600;

/** The mode of folders that only their owner may use. */
export const PRIVATE_FOLDER_MODE = 0o700;

/** How many files one store opens at once: well under the usual limit of a process. */
export const MAX_OPEN_FILES = 64;

/** Milliseconds after which a temporary file is assumed to belong to a dead process. */
const MAX_TEMP_AGE = 600_000;

const HASHED_NAME = /^[\da-f]{64}$/;
const TEMP_NAME = /^[\da-f]{24}\.draft$/;

/** A file name for any text. JSON keeps apart the lone surrogates that UTF-8 would merge. */
export function hashName(text: string): string {
  return createHash("sha256").update(JSON.stringify(text)).digest("hex");
}

/** Whether `name` could come from {@link hashName}. */
export function isHashedName(name: string): boolean {
  return HASHED_NAME.test(name);
}

/** A name for a file or folder that is renamed once it is complete. */
export function tempName(id = randomId()): string {
  return `${id}.draft`;
}

/** Whether `name` could come from {@link tempName}. */
export function isTempName(name: string): boolean {
  return TEMP_NAME.test(name);
}

/** Whether `error` says that a file or folder does not exist. */
export function isNotFound(error: unknown): boolean {
  return (error as NodeJS.ErrnoException).code === "ENOENT";
}

/** Rethrows `error`, unless it says that a file or folder does not exist. */
export function ignoreNotFound(error: unknown): undefined {
  if (!isNotFound(error)) throw error;
}

/** Whether `path` has been unchanged for so long that no live process is working on it. */
export function isAbandoned(path: string): boolean {
  return Date.now() - statSync(path).mtimeMs > MAX_TEMP_AGE;
}

/** The names in `folder`, or none if it does not exist. */
export function listFolder(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (isNotFound(error)) return [];
    throw error;
  }
}
