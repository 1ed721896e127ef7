import { mkdirSync, readFileSync, renameSync, rmdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { randomId } from "../../internal/random-id";
import { isNotFound, listFolder, PRIVATE_FILE_MODE, PRIVATE_FOLDER_MODE, tempName } from "./files";

// Compare-and-swap on the file system. Several processes update one text without a lock, so one
// that is killed or frozen blocks nobody.
//
// The text lives in a folder, where the empty file `<id>.head` points to the current `<id>.json`.
// A writer adds `<new>.json`, then renames `<id>.head` to `<new>.head`. Of all the writers that read
// the same text, only one can do that rename. The others start again.

const HEAD_SUFFIX = ".head";
const TEXT_SUFFIX = ".json";

/** An attempt fails only when another process succeeds, so this is all but impossible to reach. */
const MAX_ATTEMPTS = 200;

/** The codes with which a step fails when another process got there first. */
const CONFLICT_CODES = ["ENOENT", "ENOTEMPTY", "EEXIST"];

function findHeadId(names: string[]): string | undefined {
  return names.find((name) => name.endsWith(HEAD_SUFFIX))?.slice(0, -HEAD_SUFFIX.length);
}

function readIfExists(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8");
  } catch (error) {
    if (isNotFound(error)) return undefined;
    throw error;
  }
}

/** Runs `step`. Returns false if it failed because another process got there first. */
function tryStep(step: () => void): boolean {
  try {
    step();
    return true;
  } catch (error) {
    const { code = "" } = error as NodeJS.ErrnoException;
    if (CONFLICT_CODES.includes(code)) return false;
    throw error;
  }
}

/** Creates the folder atomically, by a rename that fails if another process has created it. */
function tryCreate(folder: string, text: string): boolean {
  const id = randomId();
  const tempFolder = join(dirname(folder), tempName(id));
  mkdirSync(tempFolder, { recursive: true, mode: PRIVATE_FOLDER_MODE });
  try {
    writeFileSync(join(tempFolder, id + TEXT_SUFFIX), text, { mode: PRIVATE_FILE_MODE });
    writeFileSync(join(tempFolder, id + HEAD_SUFFIX), "", { mode: PRIVATE_FILE_MODE });
    return tryStep(() => renameSync(tempFolder, folder));
  } catch (error) {
    // Windows reports an existing folder as a permission error.
    if (listFolder(folder).length > 0) return false;
    throw error;
  } finally {
    rmSync(tempFolder, { recursive: true, force: true });
  }
}

function tryReplace(folder: string, headId: string, text: string): boolean {
  const id = randomId();
  let isReplaced = false;
  try {
    isReplaced = tryStep(() => {
      writeFileSync(join(folder, id + TEXT_SUFFIX), text, { mode: PRIVATE_FILE_MODE });
      renameSync(join(folder, headId + HEAD_SUFFIX), join(folder, id + HEAD_SUFFIX));
    });
    return isReplaced;
  } finally {
    if (!isReplaced) rmSync(join(folder, id + TEXT_SUFFIX), { force: true });
  }
}

/** `names` were listed beside a head that is now gone, so none of those texts can become current. */
function removeOldTexts(folder: string, names: string[]): void {
  try {
    for (const name of names) {
      if (name.endsWith(TEXT_SUFFIX)) rmSync(join(folder, name), { force: true });
    }
  } catch {
    // The next update tries again.
  }
}

/**
 * Returns the new text, `null` to remove the folder, or `undefined` to change nothing. It is called
 * again whenever another process got there first.
 */
type Edit = (text: string | undefined) => string | null | undefined;

/** Returns false if another process got there first. */
function tryUpdate(folder: string, edit: Edit): boolean {
  const names = listFolder(folder);
  const headId = findHeadId(names);
  const text = headId && readIfExists(join(folder, headId + TEXT_SUFFIX));
  if (text === undefined && names.length > 0) {
    const hasFolderChanged = listFolder(folder).join() !== names.join();
    if (hasFolderChanged) return false;
    // A crash or a person left the folder incomplete. Without a head, it must be created anew.
    if (!headId) {
      for (const name of names) rmSync(join(folder, name), { force: true, recursive: true });
    }
  }

  const newText = edit(text);
  if (newText === undefined) return true;
  if (newText === null) {
    if (headId) {
      const isHeadRemoved = tryStep(() => rmSync(join(folder, headId + HEAD_SUFFIX)));
      if (!isHeadRemoved) return false;
    }
    removeOldTexts(folder, names);
    tryStep(() => rmdirSync(folder));
    return true;
  }
  const isWritten = headId ? tryReplace(folder, headId, newText) : tryCreate(folder, newText);
  if (isWritten) removeOldTexts(folder, names);
  return isWritten;
}

/** Atomically updates the text that is kept in `folder`. */
export function updateAtomically(folder: string, edit: Edit): void {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const isDone = tryUpdate(folder, edit);
    if (isDone) return;
  }
  throw new Error(
    `Headgate: ${folder} changes too often to be written. ` +
      "Share it between fewer processes, or use redisBackend.",
  );
}
