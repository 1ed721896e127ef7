import { existsSync, rmSync } from "node:fs";
import { mkdir, readdir, readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { createLimiter } from "headgate/flow";
import { now } from "headgate/kit";
import { DURABLE_KEY_PREFIX } from "../../../core/internal";
import type { DurableStore } from "../storage/expiring";
import { SWEEP_INTERVAL } from "../sweep";
import {
  hashName,
  ignoreNotFound,
  isAbandoned,
  isHashedName,
  isTempName,
  MAX_OPEN_FILES,
  PRIVATE_FOLDER_MODE,
} from "./files";
import { syncFolder, syncParents, writeSynced } from "./synced-files";

/** A value has no header and a hash for a name, so `clear` finds its key in a file beside it. */
const KEY_SUFFIX = ".key";

function withoutKeySuffix(name: string): string {
  return name.endsWith(KEY_SUFFIX) ? name.slice(0, -KEY_SUFFIX.length) : name;
}

/** Removes what dead processes left: temporary files, and key files without a value. */
async function sweep(folder: string): Promise<void> {
  const names = new Set(await readdir(folder));
  for (const name of names) {
    const valueName = withoutKeySuffix(name);
    const isLeftOver = isTempName(name) || (isHashedName(valueName) && !names.has(valueName));
    const path = join(folder, name);
    try {
      if (isLeftOver && isAbandoned(path)) rmSync(path);
    } catch {
      // The next sweep tries again.
    }
  }
}

async function hasPrefix(path: string, prefix: string): Promise<boolean> {
  // Every key here has this prefix, even one whose key file is lost.
  if (prefix === DURABLE_KEY_PREFIX) return true;
  const keyJson = await readFile(path + KEY_SUFFIX, "utf8").catch(ignoreNotFound);
  try {
    return (JSON.parse(keyJson ?? "") as string).startsWith(prefix);
  } catch {
    return false;
  }
}

/** The key file goes last, so that a crash leaves no value that `clear` would miss. */
async function removeFiles(path: string): Promise<void> {
  await rm(path, { force: true });
  await rm(path + KEY_SUFFIX, { force: true });
}

/** Keeps each value in a file of `folder`. A change is on disk by the time it resolves. */
export function createFileDurableStore(folder: string): DurableStore {
  const { run: withFileLimit } = createLimiter({ concurrency: MAX_OPEN_FILES });
  const pathOf = (key: string): string => join(folder, hashName(key));
  let parentsSynced: Promise<void> | undefined;
  let lastSweepAt = -Infinity;

  async function makeFolder(): Promise<void> {
    const created = await mkdir(folder, { recursive: true, mode: PRIVATE_FOLDER_MODE });
    // Also at the first write: whoever made the folder may have died before syncing it.
    if (created || !parentsSynced) parentsSynced = syncParents(folder);
    await parentsSynced;
  }

  function sweepIfDue(): void {
    if (now() - lastSweepAt < SWEEP_INTERVAL) return;
    lastSweepAt = now();
    sweep(folder).catch(() => {});
  }

  return {
    read: (key) => withFileLimit(() => readFile(pathOf(key), "utf8")).catch(ignoreNotFound),

    write: (key, text) =>
      withFileLimit(async () => {
        const path = pathOf(key);
        await makeFolder();
        sweepIfDue();
        if (!existsSync(path)) await writeSynced(path + KEY_SUFFIX, JSON.stringify(key));
        await writeSynced(path, text);
        await syncFolder(folder);
      }),

    remove: (key) =>
      withFileLimit(async () => {
        await removeFiles(pathOf(key));
        await syncFolder(folder).catch(ignoreNotFound);
      }),

    async clear(prefix) {
      const names = await readdir(folder).catch(ignoreNotFound);
      if (!names) return;
      for (const name of new Set(names.map(withoutKeySuffix))) {
        const path = join(folder, name);
        if (isHashedName(name) && (await hasPrefix(path, prefix))) await removeFiles(path);
      }
      await syncFolder(folder);
    },
  };
}
