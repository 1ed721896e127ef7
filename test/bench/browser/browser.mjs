import { resolve } from "node:path";
import { inspect } from "node:util";
import { build } from "esbuild";
import { chromium } from "playwright-core";
import { svelteFiles, vueFiles } from "../../../docs/examples/compilers.mjs";
import { withServer } from "../flow/harness.mjs";

const here = import.meta.dirname;
const dist = resolve(process.env.HEADGATE_DIST ?? resolve(here, "../../../dist"));
/** Milliseconds after which a page counts as stuck. */
const TIMEOUT = 600_000;

/** A production bundle, with the built package in place of the source. */
async function bundle(options) {
  const { outputFiles } = await build({
    absWorkingDir: here,
    tsconfigRaw: {},
    alias: Object.fromEntries([
      ["headgate", resolve(dist, "index.js")],
      ...["plugins", "react", "angular", "vue", "svelte"].map((name) => [
        `headgate/${name}`,
        resolve(dist, `${name}.js`),
      ]),
    ]),
    define: { "process.env.NODE_ENV": '"production"', ngDevMode: "false" },
    plugins: [vueFiles({ dev: false }), svelteFiles({ dev: false })],
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    write: false,
    logLevel: "error",
    ...options,
  });
  return outputFiles[0].text;
}

async function findChromium() {
  const text = await bundle({ entryPoints: ["../../support/programs.ts"], platform: "node" });
  const { findProgram } = await import(`data:text/javascript,${encodeURIComponent(text)}`);
  const names = ["chromium", "chromium-browser", "google-chrome"];
  return findProgram(names, "CHROMIUM_PATH", "apt-get install chromium");
}

/** Runs `work` with `inPage(name, settings, use)`, which opens a fresh copy of one of `pages` for `use`. */
export async function withBrowser(pages, work) {
  const scripts = {};
  for (const name of pages) {
    scripts[`/${name}.js`] = await bundle({ entryPoints: [`pages/${name}/main.mjs`] });
  }
  function respond({ url }, response) {
    const page = `<!doctype html><link rel="icon" href="data:,"><ul hidden></ul><script type="module" src="${url}.js"></script>`;
    response.setHeader("content-type", scripts[url] ? "text/javascript" : "text/html");
    // An isolated page has a finer clock.
    response.setHeader("cross-origin-opener-policy", "same-origin");
    response.setHeader("cross-origin-embedder-policy", "require-corp");
    response.setHeader("cache-control", "no-store").end(scripts[url] ?? page);
  }

  const browser = await chromium.launch({
    executablePath: await findChromium(),
    args: ["--disable-gpu", "--disable-background-networking", "--disable-component-update"],
  });
  const context = await browser.newContext();

  async function inPage(address, name, settings, use) {
    const page = await context.newPage();
    let timer;
    const failure = new Promise((_, reject) => {
      page.on("pageerror", reject);
      timer = setTimeout(() => reject(new Error(`The ${name} page is stuck.`)), TIMEOUT);
    });
    async function visit() {
      // JSON would lose `Infinity`.
      await page.addInitScript(`globalThis.settings = ${inspect(settings, { depth: null })};`);
      await page.goto(`${address}/${name}`);
      await page.waitForFunction(() => globalThis.cases);
      const run = (step, input) =>
        page.evaluate(([step, input]) => globalThis.cases[step](input), [step, input]);
      return use(run, await context.newCDPSession(page));
    }
    try {
      return await Promise.race([failure, visit()]);
    } finally {
      clearTimeout(timer);
      await page.close();
    }
  }

  try {
    console.log(`Chromium ${browser.version()}`);
    await withServer(respond, (address) => work((...rest) => inPage(address, ...rest)));
  } finally {
    await browser.close();
  }
}

/** Bytes in use by JavaScript and by the DOM, after a collection. */
export async function usedHeap(devtools) {
  // What a finalizer lets go of needs a second collection.
  for (let pass = 0; pass < 2; pass++) await devtools.send("HeapProfiler.collectGarbage");
  const { usedSize, embedderHeapUsedSize } = await devtools.send("Runtime.getHeapUsage");
  return usedSize + embedderHeapUsedSize;
}
