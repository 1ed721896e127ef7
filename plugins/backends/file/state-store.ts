import { mkdirSync, rmSync, watch, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isSpentState, now } from "headgate/kit";
import type { StateStore } from "../limits/state-store";
import { SWEEP_INTERVAL } from "../sweep";
import { createTopics } from "../topics";
import { updateAtomically } from "./atomic-text";
import {
  hashName,
  isAbandoned,
  isHashedName,
  isTempName,
  listFolder,
  PRIVATE_FILE_MODE,
  PRIVATE_FOLDER_MODE,
} from "./files";

/** A release writes to the limit's wake file, which waiting processes watch. */
const WAKE_SUFFIX = ".wake";
/** How many names a sweep checks before it yields to the event loop. */
const NAMES_PER_YIELD = 20;

const noop = (): void => {};

function wakeFileOf(limitName: string): string {
  return hashName(limitName) + WAKE_SUFFIX;
}

function isWakeFile(name: string): boolean {
  return name.endsWith(WAKE_SUFFIX) && isHashedName(name.slice(0, -WAKE_SUFFIX.length));
}

/** Removes expired states, old wake files and the temporary folders of dead processes. */
async function sweep(folder: string): Promise<void> {
  for (const [index, name] of listFolder(folder).entries()) {
    if ((index + 1) % NAMES_PER_YIELD === 0) await new Promise(setImmediate);
    const path = join(folder, name);
    try {
      if (isHashedName(name)) {
        updateAtomically(path, (text) => (isSpentState(text) ? null : undefined));
      } else if ((isTempName(name) || isWakeFile(name)) && isAbandoned(path)) {
        rmSync(path, { recursive: true });
      }
    } catch {
      // The next sweep tries again.
    }
  }
}

/**
 * Keeps the state of each limit in a subfolder of `folder`. Updates are synchronous, so a script
 * that exits right after a task has still counted it.
 */
export function createFileStateStore(folder: string): StateStore {
  let lastSweepAt = -Infinity;

  const fileChanges = createTopics<[]>((deliver) => {
    try {
      mkdirSync(folder, { recursive: true, mode: PRIVATE_FOLDER_MODE });
      const watcher = watch(folder, { persistent: false }, (_event, file) => {
        if (file) deliver(file);
      });
      watcher.on("error", noop);
      return () => watcher.close();
    } catch {
      // Without a watcher, a waiter still asks again when the holder's lease would expire.
      return noop;
    }
  });

  return {
    update(name, edit) {
      updateAtomically(join(folder, hashName(name)), edit);
      if (now() - lastSweepAt < SWEEP_INTERVAL) return;
      lastSweepAt = now();
      sweep(folder).catch(noop);
    },

    notify(name) {
      const wakeFile = wakeFileOf(name);
      try {
        writeFileSync(join(folder, wakeFile), "1", { mode: PRIVATE_FILE_MODE });
      } catch {
        // Other processes still ask again when the lease would expire.
      }
      fileChanges.deliver(wakeFile);
    },

    subscribe: (name, listener) => fileChanges.subscribe(wakeFileOf(name), listener),
  };
}
