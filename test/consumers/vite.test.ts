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

  it.skipIf(!chromiumPath)("reads, writes and pages in Chromium", () =>
    visitOrdersApp(join(project.folder, "dist")),
  );
});
