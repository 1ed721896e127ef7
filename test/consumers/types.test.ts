import { copyFile, writeFile } from "node:fs/promises";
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
const needsPeer = /react|angular|otel/;
// Angular's own types do not resolve from CommonJS: it is ESM only, with subpaths in `exports` alone.
const lacksAngular = /CommonJS|node10/;

describe.for([
  { title: "with no optional peer", template: "types", hasPeers: false },
  { title: "with every optional peer", template: "peers", hasPeers: true },
])("the types, $title and skipLibCheck off,", ({ template, hasPeers }) => {
  let project: Project;
  beforeAll(async () => {
    project = await install(template, "usage.ts");
  });

  it.each(modes)("resolve under $name", async ({ name, extension, ...resolution }) => {
    const path = (file: string) => join(project.folder, file);
    const imports = entries
      .filter(([entry]) => hasPeers || !needsPeer.test(entry))
      .filter(([entry]) => !(entry.includes("angular") && lacksAngular.test(name)))
      .map(([entry], index) => `export * as entry${index} from "${entry}";`);
    const files = [`entries.${extension}`, `checked.${extension}`];
    await writeFile(path(files[0]!), imports.join("\n"));
    await copyFile(path("usage.ts"), path(files[1]!));
    if (hasPeers) {
      files.push(`hooks-checked.${extension}`);
      await copyFile(path("hooks.ts"), path(files[2]!));
    }
    const compilerOptions = {
      ...resolution,
      target: "es2022",
      strict: true,
      declaration: true,
      noEmit: true,
    };
    await writeFile(path("tsconfig.json"), JSON.stringify({ compilerOptions, files }));

    expect(await project.run(path("node_modules/.bin/tsc"), [])).toBe("");
  });
});
