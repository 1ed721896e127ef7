import { randomUUID } from "node:crypto";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { angularJitApplicationTransform } from "@angular/compiler-cli";
import { build } from "esbuild";
import ts from "typescript";
import { svelteFiles, vueFiles } from "./compilers.mjs";

const folder = import.meta.dirname;
// The tsconfig's `paths` resolve "headgate" to its source, so the library needs no build of its own.
const common = { absWorkingDir: folder, tsconfig: "tsconfig.json", bundle: true, format: "esm" };
const apps = {
  react: "react/main.tsx",
  angular: "angular/main.ts",
  vue: "vue/main.ts",
  svelte: "svelte/main.ts",
};

/** Angular's runtime compiler sees `input()` and `viewChild()` only after this transform. */
const angularJit = {
  name: "angular-jit",
  setup({ onLoad }) {
    onLoad({ filter: /examples[\\/]angular[\\/][^\\/]+\.ts$/ }, ({ path }) => {
      const program = ts.createProgram([path], {
        target: ts.ScriptTarget.ES2022,
        module: ts.ModuleKind.ESNext,
        experimentalDecorators: true,
        verbatimModuleSyntax: true,
        inlineSourceMap: true,
        inlineSources: true,
        noResolve: true,
        noLib: true,
        types: [],
      });
      let contents;
      program.emit(undefined, (_, text) => (contents = text), undefined, false, {
        before: [angularJitApplicationTransform(program)],
      });
      return { contents };
    });
  },
};

/** Builds the apps in memory, and returns each file's text by its URL path. */
export async function buildApps() {
  const { outputFiles } = await build({
    ...common,
    entryPoints: { ...apps, style: "common/style.css" },
    target: "es2022",
    sourcemap: true,
    outdir: "assets",
    write: false,
    plugins: [angularJit, vueFiles({ dev: true }), svelteFiles({ dev: true })],
  });
  const files = new Map(outputFiles.map(({ path, text }) => [`/assets/${basename(path)}`, text]));
  const page = await readFile(join(folder, "common/page.html"), "utf8");
  const panel = await readFile(join(folder, "panel/panel.html"), "utf8");
  // Each start has its own data, and so its own version of the browser's stored cache.
  const template = page.replace("%panel%", panel).replace("%version%", randomUUID());
  for (const app of Object.keys(apps)) {
    files.set(`/${app}/`, template.replaceAll("%app%", app));
  }
  return files;
}

/** Compiles the server and imports it, since Node 20 cannot run TypeScript. */
export async function importServer() {
  const temporary = await mkdtemp(join(tmpdir(), "headgate-demo-"));
  const outfile = join(temporary, "server.mjs");
  // `ws` is CommonJS, and needs a `require` for Node's own modules.
  const js = 'const require = (await import("node:module")).createRequire(import.meta.url);';
  try {
    await build({
      ...common,
      entryPoints: ["server/main.ts"],
      platform: "node",
      outfile,
      banner: { js },
    });
    return await import(pathToFileURL(outfile).href);
  } finally {
    await rm(temporary, { recursive: true });
  }
}
