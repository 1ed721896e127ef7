// Writes `dist`. tsup makes the JavaScript while tsc makes the declarations.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { build } from "tsup";

const { paths } = JSON.parse(readFileSync("tsconfig.json", "utf8")).compilerOptions;
const emitted = mkdtempSync(join(tmpdir(), "headgate-types-"));
process.on("exit", () => rmSync(emitted, { recursive: true, force: true }));

async function emitDeclarations() {
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  // Checking would double the time, and `npm run typecheck` does it.
  const flags = ["--noEmit", "false", "--declaration", "--emitDeclarationOnly", "--noCheck"];
  const folders = ["--rootDir", ".", "--outDir", emitted];
  // Standard output belongs to `npm pack --json`.
  const child = spawn(process.execPath, [tsc, ...flags, ...folders], { stdio: ["ignore", 2, 2] });
  const [code] = await once(child, "exit");
  if (code !== 0) throw new Error("tsc could not emit the declarations.");
}

// Published file by file, a type that modules share and no entry exports would break apps that
// emit declarations (TS2742). Bundled, it is private, and their compiler writes it out in full.
function bundleDeclarations() {
  const files = Object.entries(paths).map(([name, [source]]) => [
    name,
    join(emitted, source.replace(/\.ts$/, ".d.ts")),
  ]);
  return build({
    config: false,
    silent: true,
    entry: Object.fromEntries(
      files.map(([name, file]) => [name.replace(/^headgate\/?/, "") || "index", file]),
    ),
    format: ["esm", "cjs"],
    dts: {
      only: true,
      compilerOptions: { paths: Object.fromEntries(files.map(([name, file]) => [name, [file]])) },
    },
  });
}

await Promise.all([build({ silent: true }), emitDeclarations()]);
await bundleDeclarations();
