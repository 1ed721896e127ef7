import { mkdirSync, readFileSync, renameSync, rmdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { guard } from "headgate/kit";
import { randomId } from "../random-id";
import { isMissing, listFolder, PRIVATE_FILE, PRIVATE_FOLDER } from "./files";

// A cell is a folder with one text that several processes change without a lock, so that one which
// is killed or frozen holds up nobody. The empty file `<id>.head` names the current `<id>.json`.
// A writer adds its own `<new>.json`, then renames `<id>.head` to `<new>.head`. Of all who read
// the same text only one can do that; the others start again.

const HEAD = ".head";
const TEXT = ".json";

/** Each lost round means that another process got on, so running out of them is all but impossible. */
const MOST_ROUNDS = 200;

function findHead(names: string[]): string | undefined {
  return names.find((name) => name.endsWith(HEAD))?.slice(0, -HEAD.length);
}

function readText(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8");
  } catch (error) {
    if (!isMissing(error)) throw error;
  }
}

/** Runs `step`, and answers false if it failed because another process was quicker. */
function wins(step: () => void): boolean {
  try {
    step();
    return true;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === "ENOENT" || code === "ENOTEMPTY" || code === "EEXIST") return false;
    throw error;
  }
}

/** The folder appears whole, by a rename that fails when another process has made it first. */
function create(folder: string, text: string): boolean {
  const id = randomId();
  const draft = join(dirname(folder), `${id}.draft`);
  mkdirSync(draft, { recursive: true, mode: PRIVATE_FOLDER });
  try {
    writeFileSync(join(draft, id + TEXT), text, { mode: PRIVATE_FILE });
    writeFileSync(join(draft, id + HEAD), "", { mode: PRIVATE_FILE });
    return wins(() => renameSync(draft, folder));
  } catch (error) {
    // Windows reports a folder that is in the way as a lack of permission.
    if (listFolder(folder).length) return false;
    throw error;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

function replace(folder: string, head: string, text: string): boolean {
  const id = randomId();
  let won = false;
  try {
    return (won = wins(() => {
      writeFileSync(join(folder, id + TEXT), text, { mode: PRIVATE_FILE });
      renameSync(join(folder, head + HEAD), join(folder, id + HEAD));
    }));
  } finally {
    if (!won) rmSync(join(folder, id + TEXT), { force: true });
  }
}

/** Removes texts that were listed beside a head that is gone, and so can never become current. */
function tidy(folder: string, names: string[]): void {
  void guard(
    () =>
      names.forEach((name) => name.endsWith(TEXT) && rmSync(join(folder, name), { force: true })),
    () => {},
  );
}

/**
 * Atomically changes the text in the cell `folder`. `change` gets the current text, if any, and
 * answers with the next one, `null` to remove the cell, or `undefined` to leave it as it is. It is
 * called again whenever another process got there first.
 */
export function changeCell(
  folder: string,
  change: (text: string | undefined) => string | null | undefined,
): void {
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const names = listFolder(folder);
    const head = findHead(names);
    const text = head && readText(join(folder, head + TEXT));
    if (text === undefined && names.length) {
      // Either the head moved on meanwhile, or a crash or a person left the cell incomplete.
      if (String(listFolder(folder)) !== String(names)) continue;
      if (!head)
        names.forEach((name) => rmSync(join(folder, name), { force: true, recursive: true }));
    }
    const next = change(text);
    if (next === undefined) return;
    if (next === null) {
      if (head && !wins(() => rmSync(join(folder, head + HEAD)))) continue;
      tidy(folder, names);
      wins(() => rmdirSync(folder));
      return;
    }
    if (head ? replace(folder, head, next) : create(folder, next)) return tidy(folder, names);
  }
  throw new Error(`Headgate: ${folder} changes too often to be written`);
}
