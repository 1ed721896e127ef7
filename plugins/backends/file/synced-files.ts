import { open, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { PRIVATE_FILE_MODE, tempName } from "./files";

/** The codes with which Windows and some file systems refuse to sync a folder. */
const UNSUPPORTED_CODES = ["EACCES", "EBADF", "EINVAL", "EISDIR", "ENOSYS", "ENOTSUP", "EPERM"];

/** Flushes the names in `folder` to disk, where the platform allows it. */
export async function syncFolder(folder: string): Promise<void> {
  try {
    const handle = await open(folder, "r");
    await handle.sync().finally(() => handle.close());
  } catch (error) {
    const { code = "" } = error as NodeJS.ErrnoException;
    if (!UNSUPPORTED_CODES.includes(code)) throw error;
  }
}

/** Flushes every folder above `path`, since any of them may be new. It never rejects. */
export async function syncParents(path: string): Promise<void> {
  let folder = path;
  while (dirname(folder) !== folder) {
    folder = dirname(folder);
    // Those near the root may be read-only, or closed to this user.
    await syncFolder(folder).catch(() => {});
  }
}

/** Atomically replaces a file with one that is on disk. Its name is too after {@link syncFolder}. */
export async function writeSynced(path: string, text: string): Promise<void> {
  const tempPath = join(dirname(path), tempName());
  const handle = await open(tempPath, "wx", PRIVATE_FILE_MODE);
  try {
    try {
      await handle.writeFile(text);
      await handle.sync();
    } finally {
      await handle.close();
    }
    await rename(tempPath, path);
  } catch (error) {
    await rm(tempPath, { force: true });
    throw error;
  }
}
