import { copyFile, mkdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { entries } from "../../entries";
import { install, type Project } from "./support/project";

const modes = [
  { name: "bundler", moduleResolution: "bundler", module: "esnext", extension: "ts" },
  { name: "node16 ESM", moduleResolution: "node16", module: "node16", extension: "mts" },
  { name: "node16 CommonJS", moduleResolution: "node16", module: "node16", extension: "cts" },
  { name: "node10", moduleResolution: "node10", module: "commonjs", extension: "ts" },
];
const needsPeer = /react|angular|vue|svelte|otel/;
// Angular's own types do not resolve from CommonJS: it is ESM only, with subpaths in `exports` alone.
const lacksAngular = /CommonJS|node10/;

/** Installs a third party's plugin, with declarations for both formats. */
async function addAcme(folder: string) {
  const acme = join(folder, "node_modules/acme");
  const exports = { import: "./index.mjs", require: "./index.js" };
  await mkdir(acme);
  await writeFile(join(acme, "package.json"), JSON.stringify({ name: "acme", exports }));
  for (const file of ["index.d.mts", "index.d.ts"]) {
    await copyFile(join(folder, "acme.ts"), join(acme, file));
  }
}

describe.for([
  { title: "with no optional peer", template: "types", hasPeers: false },
  { title: "with every optional peer", template: "peers", hasPeers: true },
])("the types, $title and skipLibCheck off,", ({ template, hasPeers }) => {
  let project: Project;
  beforeAll(async () => {
    project = await install(template, "usage.ts", "exported.ts", "acme.ts", "acme-app.ts");
    await addAcme(project.folder);
  });

  it.each(modes)("resolve under $name", async ({ name, extension, ...resolution }) => {
    const path = (file: string) => join(project.folder, file);
    const hasAngular = hasPeers && !lacksAngular.test(name);
    const imports = entries
      .filter(([entry]) => hasPeers || !needsPeer.test(entry))
      .filter(([entry]) => hasAngular || !entry.includes("angular"))
      .map(([entry], index) => `export * as entry${index} from "${entry}";`);
    await writeFile(path("entries.ts"), imports.join("\n"));
    const sources = ["acme-app", "entries", "usage", "exported"];
    if (hasPeers) sources.push("hooks", "bindings");
    if (hasAngular) sources.push("injected");
    const files = [];
    for (const source of sources) {
      const file = `${source}-checked.${extension}`;
      await copyFile(path(`${source}.ts`), path(file));
      files.push(file);
    }
    const compilerOptions = {
      ...resolution,
      target: "es2022",
      strict: true,
      // No entry may need Node's types, even where they are installed.
      types: [],
      declaration: true,
      emitDeclarationOnly: true,
      outDir: "declared",
    };
    await writeFile(path("tsconfig.json"), JSON.stringify({ compilerOptions, files }));

    expect(await project.run(path("node_modules/.bin/tsc"), [])).toBe("");
    // Under node10, the compiler reaches into the package for a type that no entry exports.
    for (const file of files) {
      const declared = await readFile(path(`declared/${file.replace(".", ".d.")}`), "utf8");
      expect(declared).not.toContain("headgate/dist");
    }
  });
});
