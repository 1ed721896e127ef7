import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { recipe } from "./support/manual";
import { install, type Project } from "./support/project";

describe("Jest with jsdom", () => {
  let project: Project;
  beforeAll(async () => {
    project = await install("jest");
    await writeFile(
      join(project.folder, "jest.config.json"),
      recipe("testing.md", "testEnvironment"),
    );
    await writeFile(join(project.folder, "jest.setup.cjs"), recipe("testing.md", "node:buffer"));
  });
  const jest = (...args: string[]) =>
    project.run("node_modules/.bin/jest", ["--runInBand", ...args]);

  it("runs a fake server by the manual's recipe", async () => {
    expect(await jest("client")).toMatch(/Tests: +\d+ passed/);
  });

  it("is told the recipe when it goes without", async () => {
    const { testEnvironment } = JSON.parse(recipe("testing.md", "testEnvironment"));
    const cure = `Headgate: createFakeServer needs .*testEnvironment.*${testEnvironment}`;
    await expect(jest("client", "--env=jsdom", "-t", "refetches")).rejects.toThrow(RegExp(cure));
  });

  it("runs a fake server over a polyfill of fetch", async () => {
    expect(await jest("polyfill", "--env=jsdom")).toMatch(/Tests: +1 passed/);
  });
});
