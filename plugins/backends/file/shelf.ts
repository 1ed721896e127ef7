import { closeSync, openSync, readSync, rmSync } from "node:fs";
import { mkdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { createLimiter } from "headgate/flow";
import { randomId } from "../random-id";
import type { Shelf } from "../storage/entry";
import {
  hashName,
  isAbandoned,
  isMissing,
  listFolder,
  PRIVATE_FILE,
  PRIVATE_FOLDER,
} from "./files";

const ENTRY = /^[\da-f]{64}$/;
const DRAFT = /^[\da-f]{24}\.draft$/;

/** Files open at once, well under the usual limit of a process. */
const MOST_OPEN = 64;

function readFirstLine(path: string): string {
  const file = openSync(path, "r");
  try {
    for (let size = 1024; ; size *= 8) {
      const bytes = Buffer.allocUnsafe(size);
      const start = bytes.subarray(0, readSync(file, bytes, 0, size, 0));
      if (start.length < size || start.includes("\n")) return start.toString();
    }
  } finally {
    closeSync(file);
  }
}

/** One file for each key in `folder`. It touches no file whose name it did not make. */
export function createFileShelf(folder: string): Shelf {
  const { run: inTurn } = createLimiter({ concurrency: MOST_OPEN });
  const pathOf = (key: string): string => join(folder, hashName(key));

  return {
    read: (key) =>
      inTurn(() => readFile(pathOf(key), "utf8")).catch((error: unknown) => {
        if (isMissing(error)) return undefined;
        throw error;
      }),

    write: (key, entry) =>
      inTurn(async () => {
        const draft = join(folder, `${randomId()}.draft`);
        await mkdir(folder, { recursive: true, mode: PRIVATE_FOLDER });
        try {
          await writeFile(draft, entry, { mode: PRIVATE_FILE, flag: "wx" });
          await rename(draft, pathOf(key));
        } catch (error) {
          await rm(draft, { force: true });
          throw error;
        }
      }),

    remove: (key) => rm(pathOf(key), { force: true }),

    async removeWhere(test) {
      const failures: unknown[] = [];
      for (const [index, name] of listFolder(folder).entries()) {
        // Testing and removing are synchronous, so that another process has hardly any time to
        // replace the file between them. The event loop gets its turn here instead.
        if (index % 100 === 99) await new Promise(setImmediate);
        const path = join(folder, name);
        try {
          if (
            ENTRY.test(name) ? test(readFirstLine(path)) : DRAFT.test(name) && isAbandoned(path)
          ) {
            rmSync(path);
          }
        } catch (error) {
          if (!isMissing(error)) failures.push(error);
        }
      }
      if (failures.length) throw failures[0];
    },
  };
}
