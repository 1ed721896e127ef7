import { execSync } from "node:child_process";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** A vitest global set-up: installs React 18 on the first run. */
export default function install() {
  const cwd = fileURLToPath(new URL(".", import.meta.url));
  // npm writes this file last, so an install that was cut short is done again.
  if (existsSync(`${cwd}node_modules/.package-lock.json`)) return;
  execSync("npm ci --include=dev --no-audit --no-fund", { cwd, stdio: "inherit" });
}
