import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join, resolve } from "node:path";
import { checkOut, repository } from "./commit.mjs";
import { applyEdits } from "./edits.mjs";
import { expectations } from "./expectations.mjs";
import { installFirstRelease } from "./first-release.mjs";
import { harness, leftOut } from "./harness.mjs";

function findTarball(folder) {
  const given = process.env.HEADGATE_TARBALL;
  if (given && !fs.existsSync(given)) throw new Error(`HEADGATE_TARBALL: no ${given}`);
  if (given) return resolve(given);
  const command = ["pack", "--json", "--pack-destination", folder];
  const [{ filename }] = JSON.parse(execFileSync("npm", command, { cwd: repository }));
  return join(folder, filename);
}

/** Unpacks the package, beside links to this repository's dependencies. */
function install(folder) {
  const [from, to] = [repository, folder].map((parent) => join(parent, "node_modules"));
  const target = join(to, "headgate");
  fs.mkdirSync(target, { recursive: true });
  execFileSync("tar", ["-xzf", findTarball(folder), "-C", target, "--strip-components=1"]);
  for (const name of fs.readdirSync(from)) {
    if (!name.startsWith(".")) fs.symlinkSync(join(from, name), join(to, name), "junction");
  }
}

/** Without `paths` and aliases, `headgate` resolves through the package's `exports`, as in an app. */
function configure(folder) {
  const write = (name, text) => fs.writeFileSync(join(folder, name), text);
  const { compilerOptions } = JSON.parse(fs.readFileSync(join(folder, "tsconfig.json"), "utf8"));
  delete compilerOptions.paths;
  write("tsconfig.json", JSON.stringify({ compilerOptions, include: ["test"] }));
  write("entries.ts", "export const entries = [];");
  write("package.json", JSON.stringify({ private: true, type: "module" }));
}

/** Fills `folder` with the release's tests and the built package. No import there leads to source. */
export function createProject(folder) {
  checkOut(folder, ["test", "docs/backends.md", "tsconfig.json", "vitest.config.ts"]);
  for (const suite of Object.keys(leftOut)) {
    fs.rmSync(join(folder, "test", suite), { recursive: true });
  }
  applyEdits(folder, [...harness, ...expectations]);
  configure(folder);
  install(folder);
  installFirstRelease(folder);
  fs.cpSync(join(import.meta.dirname, "stored"), join(folder, "test/stored"), { recursive: true });
}
