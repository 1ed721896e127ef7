import { readFile, writeFile } from "node:fs/promises";
import { defineConfig } from "tsup";
import { entries } from "./entries.ts";

// The JavaScript only: build.mjs runs this, and adds the declarations.
export default defineConfig(({ outDir = "dist" }) => ({
  entry: Object.fromEntries(
    entries.map(([name, source]) => [name.replace(/^headgate\/?/, "") || "index", source]),
  ),
  format: ["esm", "cjs"],
  target: "es2022",
  clean: true,
  // Without splitting, each CommonJS entry would get its own copy of the core. Splitting without
  // tree-shaking miscompiles private class fields.
  splitting: true,
  treeshake: true,
  removeNodeProtocol: false,
  // Tree-shaking strips directives.
  async onSuccess() {
    for (const file of [`${outDir}/react.js`, `${outDir}/react.cjs`]) {
      await writeFile(file, `"use client";\n${await readFile(file, "utf8")}`);
    }
  },
}));
