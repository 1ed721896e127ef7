import { closeSync, constants, openSync, readSync, rmSync } from "node:fs";
import { access, mkdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { createLimiter } from "headgate/flow";
import type { TextStore } from "../storage/expiring";
import {
  hashName,
  ignoreNotFound,
  isAbandoned,
  isHashedName,
  isNotFound,
  isTempName,
  listFolder,
  MAX_OPEN_FILES,
  PRIVATE_FILE_MODE,
  PRIVATE_FOLDER_MODE,
  tempName,
} from "./files";

/** How many files `removeWhere` checks before it yields to the event loop. */
const FILES_PER_YIELD = 100;

/** The start of a file, up to at least the end of its first line. */
function readFirstLine(path: string): string {
  const file = openSync(path, "r");
  try {
    let size = 1024;
    while (true) {
      const buffer = Buffer.allocUnsafe(size);
      const bytesRead = readSync(file, buffer, 0, size, 0);
      const start = buffer.subarray(0, bytesRead);
      if (bytesRead < size || start.includes("\n")) return start.toString();
      size *= 8;
    }
  } finally {
    closeSync(file);
  }
}

/** Keeps one file for each key in `folder`. It touches no file whose name it did not make. */
export function createFileTextStore(folder: string): TextStore {
  const { run: withFileLimit } = createLimiter({ concurrency: MAX_OPEN_FILES });
  const pathOf = (key: string): string => join(folder, hashName(key));

  function shouldRemove(name: string, matches: (entry: string) => boolean): boolean {
    const path = join(folder, name);
    if (isHashedName(name)) return matches(readFirstLine(path));
    return isTempName(name) && isAbandoned(path);
  }

  return {
    read: (key) => withFileLimit(() => readFile(pathOf(key), "utf8")).catch(ignoreNotFound),

    write: (key, entry) =>
      withFileLimit(async () => {
        const tempPath = join(folder, tempName());
        await mkdir(folder, { recursive: true, mode: PRIVATE_FOLDER_MODE });
        try {
          await writeFile(tempPath, entry, { mode: PRIVATE_FILE_MODE, flag: "wx" });
          await rename(tempPath, pathOf(key));
        } catch (error) {
          await rm(tempPath, { force: true });
          throw error;
        }
      }),

    async remove(key) {
      await rm(pathOf(key), { force: true });
      // A read-only folder fails even for a missing key, which is how `persistPlugin` detects it.
      await access(folder, constants.W_OK).catch(ignoreNotFound);
    },

    async removeWhere(matches) {
      const failures: unknown[] = [];
      for (const [index, name] of listFolder(folder).entries()) {
        // Checking and removing are synchronous, so that another process has hardly any time to
        // replace the file in between. The event loop runs here instead.
        if ((index + 1) % FILES_PER_YIELD === 0) await new Promise(setImmediate);
        try {
          if (shouldRemove(name, matches)) rmSync(join(folder, name));
        } catch (error) {
          if (!isNotFound(error)) failures.push(error);
        }
      }
      if (failures.length > 0) throw failures[0];
    },
  };
}
