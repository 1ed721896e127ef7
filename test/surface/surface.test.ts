import { readFileSync } from "node:fs";
import { format } from "prettier";
import { beforeAll, describe, expect, test } from "vitest";
import { findCycles, readImports } from "./cycles";
import { loadProject, type Project } from "./program";
import { writeReference } from "./reference";
import { findAny, findUndocumented, readSurface, writeReport, type Surface } from "./surface";

const UPDATE = "If that is meant, run `npx vitest run test/surface -u`. See docs/contributing.md.";
const readPage = (name: string) =>
  readFileSync(new URL(`../../docs/${name}`, import.meta.url), "utf8");

let project: Project;
let surface: Surface;

beforeAll(() => {
  project = loadProject();
  surface = readSurface(project);
});

describe("the public types", () => {
  test("are those of the report", async () => {
    await expect(writeReport(surface), `A public type has changed. ${UPDATE}`).toMatchFileSnapshot(
      "public-types.txt",
    );
  });

  test("have JSDoc on every export and member", () => {
    expect(findUndocumented(surface)).toEqual([]);
  });

  test("hold no `any`", () => {
    expect(findAny(surface)).toEqual([]);
  });
});

describe("the manual", () => {
  test("names every export in its reference", async () => {
    const page = await format(writeReference(surface), { parser: "markdown" });
    await expect(page, `An export or its JSDoc has changed. ${UPDATE}`).toMatchFileSnapshot(
      "../../docs/reference.md",
    );
  });

  test("lists every event of a client", () => {
    const { checker, exportsByEntry } = surface;
    const { symbol } = exportsByEntry.get("headgate")!.find(({ name }) => name === "EventFields")!;
    const events = checker.getDeclaredTypeOfSymbol(symbol).getProperties();
    const section = readPage("client.md").split("## Events")[1].split("\n## ")[0];
    const firstCells = section.match(/^\|[^|]+/gm)!.join();
    const listed = [...firstCells.matchAll(/`([\w-]+)`/g)].map(([, name]) => name);

    expect(listed.slice(1).sort()).toEqual(events.map(({ name }) => name).sort());
  });
});

describe("the source", () => {
  test("has no import cycles, not even of types", () => {
    const imports = readImports(project);

    expect(imports.get("react/read.ts")).toContain("core/index.ts");
    expect(findCycles(imports)).toEqual([]);
  });

  test("would show one", () => {
    const imports = readImports(project);
    imports.get("core/index.ts")!.push("react/read.ts");

    expect(findCycles(imports)).toContain("core/index.ts → react/read.ts → core/index.ts");
  });
});
