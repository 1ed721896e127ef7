import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { chromiumPath } from "../support/chromium";
import { visitOrdersApp } from "./support/browser";
import { clientFiles, install, type Project } from "./support/project";

describe("a Vite React app", () => {
  let project: Project;
  let output: string;
  beforeAll(async () => {
    project = await install("vite", ...clientFiles);
    output = await project.run("npm", ["run", "build"]);
  });

  it("type-checks and builds without a warning", () => {
    expect(output).toContain("built in");
    expect(output).not.toMatch(/warn|externalized/i);
  });

  it("holds no development warning", () => {
    const assets = join(project.folder, "dist/assets");
    const code = readdirSync(assets).map((file) => readFileSync(join(assets, file), "utf8"));
    expect(code.join()).toContain("Headgate: ");
    expect(code.join()).not.toMatch(/so it is ignored|matches nothing|cannot work|Pass null if/);
  });

  it.skipIf(!chromiumPath)("reads, writes and pages in Chromium", () =>
    visitOrdersApp(join(project.folder, "dist")),
  );
});
