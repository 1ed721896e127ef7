import { execSync } from "node:child_process";
import { existsSync } from "node:fs";
import { root } from "./vite.ts";

/** Installs the older React in `test/<name>`, on the first run. */
export function installReact(name: string) {
  const cwd = `${root}test/${name}`;
  // npm writes this file last, so an install that was cut short is done again.
  if (existsSync(`${cwd}/node_modules/.package-lock.json`)) return;
  execSync("npm ci --include=dev --no-audit --no-fund", { cwd, stdio: "inherit" });
}

/** A vitest global set-up, for a project that is named after its React's folder. */
export default ({ name }: { name: string }) => installReact(name);
