import jsonServer from "json-server";
import { execFile } from "node:child_process";
import { copyFile, mkdir, mkdtemp, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { promisify } from "node:util";
import ts from "typescript";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { entries } from "../../entries";
import { findBrokenLinks } from "../docs/harness/links";
import { readPages } from "../docs/harness/markdown";
import { documentedImports, measureImports, readmeExample } from "../size/imports.mjs";
import { apps, measure } from "../size/measure.mjs";
import { serve } from "../support/loopback";
import { root } from "../support/vite";

const run = promisify(execFile);
let folder: string;
let tarball: string;
const node = async (...args: string[]) =>
  (await run(process.execPath, args, { cwd: folder })).stdout.trim();

async function findTarball() {
  if (process.env.HEADGATE_TARBALL) return resolve(process.env.HEADGATE_TARBALL);
  const { stdout } = await run("npm", ["pack", "--json", "--pack-destination", folder], {
    cwd: root,
  });
  return join(folder, JSON.parse(stdout)[0].filename);
}

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), "headgate-package-"));
  await writeFile(join(folder, "package.json"), "{}");
  tarball = await findTarball();
  await run("npm", ["install", "--prefer-offline", tarball], { cwd: folder });
  await copyFile(new URL("main-job.cjs", import.meta.url), join(folder, "main-job.cjs"));
}, 600_000);
afterAll(() => rm(folder, { recursive: true, force: true }));

it("installs beside an old Vue, Svelte and RxJS, as 1.0.0 did", async () => {
  const app = join(folder, "old-app");
  const dependencies = { rxjs: "6.6.7", svelte: "3.59.2", vue: "2.6.14" };
  await mkdir(app);
  await writeFile(join(app, "package.json"), JSON.stringify({ dependencies }));
  await run("npm", ["install", "--prefer-offline", "--ignore-scripts", tarball], { cwd: app });
  const { stdout } = await run("npm", ["ls", "--json"], { cwd: app });
  expect(Object.keys(JSON.parse(stdout).dependencies)).toEqual([
    "headgate",
    "rxjs",
    "svelte",
    "vue",
  ]);
}, 120_000);

describe("the tarball, installed in an empty folder", () => {
  it.each([
    [
      "module",
      `(await import("./main-job.cjs")).default(await import("headgate"), await import("headgate/plugins"), url)`,
    ],
    [
      "commonjs",
      `require("./main-job.cjs")(require("headgate"), require("headgate/plugins"), url)`,
    ],
    [
      "module",
      `(await import("./main-job.cjs")).default(await import("headgate"), (await import("node:module")).createRequire(process.cwd() + "/")("headgate/plugins"), url)`,
    ],
  ])(
    "reads and writes against json-server as %s (%#), and lets Node exit",
    async (type, script) => {
      const app = jsonServer
        .create()
        .use(jsonServer.router({ posts: [{ id: 1, title: "first" }] }));
      const server = await serve(app);
      try {
        const output = await node(
          `--input-type=${type}`,
          "-e",
          `const url = "${server.url}"; ${script}`,
        );
        expect(JSON.parse(output)).toEqual([
          ["network", ["first"]],
          ["cache", ["first"]],
          ["network", ["first", "Zoë & co"]],
          1,
          [true, "http", 404],
        ]);
      } finally {
        await server.close();
      }
    },
  );

  it("holds only what users need", async () => {
    const files = await readdir(join(folder, "node_modules/headgate"));
    expect(files.sort()).toEqual([
      "CHANGELOG.md",
      "LICENSE",
      "README.md",
      "dist",
      "docs",
      "package.json",
    ]);
  });

  it("holds the manual and its images, without the example apps", async () => {
    const list = async (base: string) => (await readdir(join(base, "docs"))).sort();
    const manual = (await list(root)).filter((name) => name.endsWith(".md") || name === "images");
    expect(await list(join(folder, "node_modules/headgate"))).toEqual(manual);
  });

  it("holds the target of every relative link in its Markdown files", () => {
    const installed = join(folder, "node_modules/headgate");
    expect(readPages(installed).flatMap((page) => findBrokenLinks(installed, page))).toEqual([]);
  });

  it.each(["ts", "cts"])(
    "has only .d.%s files that an entry needs, and they import only optional peers",
    async (extension) => {
      const dist = join(folder, "node_modules/headgate/dist");
      const suffix = `.d.${extension}`;
      const reached = new Set(
        entries.map(([name]) => (name.replace(/^headgate\/?/, "") || "index") + suffix),
      );
      const packages = new Set<string>();
      for (const file of reached) {
        const found = ts.preProcessFile(await readFile(join(dist, file), "utf8"));
        for (const { fileName } of [...found.importedFiles, ...found.typeReferenceDirectives]) {
          if (!fileName.startsWith(".")) packages.add(fileName);
          else reached.add(join(dirname(file), fileName.replace(/\.(c?)js$/, ".d.$1ts")));
        }
      }
      const files = await readdir(dist, { recursive: true });

      expect(files.filter((file) => file.endsWith(suffix)).sort()).toEqual([...reached].sort());
      // `headgate` and Hono are only added to, with `declare module`.
      expect([...packages].sort()).toEqual([
        "@angular/common/http",
        "@angular/core",
        "@opentelemetry/api",
        "headgate",
        "hono/hono-base",
        "react",
        "rxjs",
        "vue",
      ]);
    },
  );

  it.each(["import", "require"])(
    "fails to %s only the entries whose optional peer is missing",
    async (load) => {
      const names = JSON.stringify(entries.map(([name]) => name));
      const script = `Promise.all(${names}.map(async (name) => {
      try { await ${load}(name); return []; } catch { return name; }
    })).then((failed) => console.log(failed.flat().sort().join()))`;
      expect(await node("-e", script)).toBe(
        "headgate/angular,headgate/angular/http,headgate/angular/rxjs,headgate/otel,headgate/react,headgate/svelte,headgate/vue",
      );
    },
  );

  it('marks the React entry, and no other file, "use client"', async () => {
    const dist = join(folder, "node_modules/headgate/dist");
    const marked = [];
    for (const file of await readdir(dist, { recursive: true })) {
      if (
        /\.c?js$/.test(file) &&
        (await readFile(join(dist, file), "utf8")).startsWith('"use client"')
      )
        marked.push(file);
    }
    expect(marked.sort()).toEqual(["react.cjs", "react.js"]);
  });
});

describe("an app's bundle", () => {
  // Each limit is a little over the measured size, so that no growth goes unnoticed.
  it.each([
    ["hooks", 36_300],
    ["create", 53_200],
  ] as const)("with %s stays within %i gzipped bytes", async (app, limit) => {
    expect((await measure(apps[app], folder)).bytes).toBeLessThanOrEqual(limit);
  });

  // To within 0.15 kB, since versions of zlib differ a little. `npm run bench -- sizes` has the new figures.
  const near = (kilobytes: number) => expect.closeTo(kilobytes, 0.5);

  it("grows by what the manual says for each plugin and hook", async () => {
    const measured = await measureImports(folder);
    expect(documentedImports()).toEqual(measured.map(([name, size]) => [name, near(size)]));
  }, 120_000);

  it("is the size that the README gives for its example", async () => {
    const { app, stated } = readmeExample();
    expect(stated).toEqual(near((await measure(app, folder)).bytes / 1000));
  });

  // Text that survives minifying, and that only this feature has.
  const features = {
    limiter: "queue-full",
    streams: "text/event-stream",
    pages: "canFetchNext",
    queue: "setConcurrency",
    uploads: "XMLHttpRequest",
    throttle: "throttled",
    validation: "~standard",
    httpCaching: "must-revalidate",
    storage: "indexedDB",
    devtools: "attachShadow",
    tracing: "traceparent",
    forms: "new FormData",
    outbox: "outbox-write",
    entities: "the argument of entitiesPlugin",
    batching: "not in the response to its batch",
    sockets: "the WebSocket closed",
  };
  const featuresIn = async (app: string) => {
    const { text } = await measure(app, folder);
    return Object.entries(features).flatMap(([name, mark]) => (text.includes(mark) ? name : []));
  };

  it("holds no feature that the app did not import", async () => {
    expect(await featuresIn(apps.hooks)).toEqual([]);
    expect(await featuresIn(apps.create)).toEqual(["streams", "pages", "queue"]);
    const everything = entries.map(([name], index) =>
      /node|angular/.test(name) ? "" : `export * as entry${index} from "${name}";`,
    );
    expect(await featuresIn(everything.join(""))).toEqual(Object.keys(features));
  });

  it("is empty when entries are imported and nothing is used", async () => {
    const imports = entries.map(([name]) => (name === "headgate/node" ? "" : `import "${name}";`));
    expect((await measure(imports.join(""), folder)).text).toBe("");
  });
});
