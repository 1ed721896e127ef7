import { mkdirSync, rmSync, watch, writeFileSync } from "node:fs";
import { join } from "node:path";
import { guard, isSpentState, now } from "headgate/kit";
import type { StateStore } from "../limits/state";
import { createTopics } from "../topics";
import { SWEEP_INTERVAL } from "../storage/entry";
import { changeCell } from "./cell";
import { hashName, isAbandoned, listFolder, PRIVATE_FILE, PRIVATE_FOLDER } from "./files";

const CELL = /^[\da-f]{64}$/;
const BELL = ".wake";
const LEFTOVER = /^([\da-f]{24}\.draft|[\da-f]{64}\.wake)$/;

const ignore = (): void => {};

/** Removes states that no longer count, and what dead processes left half made. */
async function sweep(folder: string): Promise<void> {
  for (const [index, name] of listFolder(folder).entries()) {
    if (index % 20 === 19) await new Promise(setImmediate);
    const path = join(folder, name);
    void guard(() => {
      if (CELL.test(name)) changeCell(path, (text) => (isSpentState(text) ? null : undefined));
      else if (LEFTOVER.test(name) && isAbandoned(path)) rmSync(path, { recursive: true });
    }, ignore);
  }
}

/**
 * One cell for each name in `folder`. Changes are synchronous, so a script that exits right after a
 * task has still counted it. A release touches a file that waiting processes watch.
 */
export function createFileStates(folder: string): StateStore {
  let sweptAt = -Infinity;

  const bells = createTopics<[]>((ring) => {
    try {
      mkdirSync(folder, { recursive: true, mode: PRIVATE_FOLDER });
      const watcher = watch(folder, { persistent: false }, (_, file) => file && ring(file));
      watcher.on("error", ignore);
      return () => watcher.close();
    } catch {
      // Unwatched, a waiter still asks again when the holder's lease would lapse.
      return ignore;
    }
  });

  return {
    change(name, edit) {
      changeCell(join(folder, hashName(name)), edit);
      if (now() - sweptAt < SWEEP_INTERVAL) return;
      sweptAt = now();
      sweep(folder).catch(ignore);
    },
    announce(name) {
      const bell = hashName(name) + BELL;
      void guard(() => writeFileSync(join(folder, bell), "1", { mode: PRIVATE_FILE }), ignore);
      bells.deliver(bell);
    },
    listen: (name, wake) => bells.subscribe(hashName(name) + BELL, wake),
  };
}
