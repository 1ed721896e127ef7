import { beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { archivePages, serveApi } from "./support/api";
import { install, type Project } from "./support/project";

describe("a Node script that pages through a rate-limited API", () => {
  let project: Project;
  beforeAll(async () => {
    project = await install("script", "api.ts");
    await project.run("npm", ["run", "build"]);
  });

  it("reads every page and every item without a 429, and exits", async () => {
    const api = await serveApi();
    onTestFinished(api.close);
    const output = await project.run(process.execPath, ["dist/export.js", `${api.url}/api`]);

    const titles = Array.from({ length: archivePages * 2 }, (_, index) => `Post ${index + 1}`);
    expect(output.split("\n")).toEqual(titles);
    expect(api.requests.filter((line) => !line.endsWith(" 200"))).toEqual([]);
    expect(api.requests).toHaveLength(archivePages + titles.length);
  });

  it("faces a limit that bare fetch runs into", async () => {
    const api = await serveApi();
    onTestFinished(api.close);
    await Promise.all(Array.from({ length: 24 }, () => fetch(`${api.url}/api/archive/1`)));
    expect(api.requests).toContain("GET /archive/1 429");
  });
});
