import { execFileSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { checkOut } from "./commit.mjs";

/** Builds 1.0.0 from its commit, with its locked dependencies, and links it as `headgate-1.0.0`. */
export function installFirstRelease(folder) {
  const cwd = join(folder, ".first-release");
  const source = ["core", "plugins", "react", "angular", "entries.ts"];
  checkOut(cwd, [...source, ".npmrc", "package*.json", "tsconfig.json", "tsup.config.ts"]);
  const run = (program, ...words) => execFileSync(program, words, { cwd });
  const omitted = ["dev", "peer", "optional"].map((kind) => `--omit=${kind}`);
  run("npm", "ci", ...omitted, "--ignore-scripts", "--prefer-offline", "--no-audit", "--no-fund");
  const tsup = join(folder, "node_modules/tsup/dist/cli-default.js");
  run(process.execPath, tsup, "--no-dts", "--silent");
  symlinkSync(cwd, join(folder, "node_modules/headgate-1.0.0"), "junction");
}
