import { accessSync, constants } from "node:fs";
import { delimiter, join } from "node:path";

function isExecutable(path: string) {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/**
 * The path of a program that a suite needs, from `variable`, PATH or `moreFolders`. When it is
 * missing the suite is told how to install it and skips, except in CI, where that is a failure.
 */
export function findProgram(
  names: string[],
  variable: string,
  install: string,
  moreFolders: string[] = [],
) {
  const folders = [...(process.env.PATH ?? "").split(delimiter), ...moreFolders];
  const candidates = names.flatMap((name) => folders.map((folder) => join(folder, name)));
  const path = [process.env[variable] ?? "", ...candidates].find(isExecutable);
  if (path) return path;
  const message = `${names[0]} was not found. Install it (${install}) or set ${variable}.`;
  if (process.env.CI === "true") throw new Error(message);
  console.warn(`Skipping: ${message}`);
}

/** Use as `describe.skipIf(!findNginx())`. Debian puts it in a folder that only root has on PATH. */
export const findNginx = () =>
  findProgram(["nginx"], "NGINX_PATH", "apt-get install nginx-light", ["/usr/sbin"]);
