import { resolve } from "node:path";
import { build } from "esbuild";
import { chromium } from "playwright-core";
import { svelteFiles, vueFiles } from "../../../docs/examples/compilers.mjs";
import { withServer } from "../flow/harness.mjs";

const here = import.meta.dirname;
const dist = resolve(process.env.HEADGATE_DIST ?? resolve(here, "../../../dist"));
/** Milliseconds after which a page counts as stuck. */
const TIMEOUT = 600_000;

/** A production bundle, with the built package in place of the source. */
export async function bundle(options) {
  const { outputFiles } = await build({
    absWorkingDir: here,
    tsconfigRaw: {},
    alias: Object.fromEntries([
      ["headgate", resolve(dist, "index.js")],
      ...["plugins", "vue", "svelte"].map((name) => [
        `headgate/${name}`,
        resolve(dist, `${name}.js`),
      ]),
    ]),
    define: { "process.env.NODE_ENV": '"production"' },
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

/** Runs `work` with `inPage(framework, settings, use)`, which opens a fresh page for `use`. */
export async function withBrowser(work) {
  const scripts = {};
  for (const name of ["vue", "svelte"]) {
    scripts[`/${name}.js`] = await bundle({ entryPoints: [`${name}/main.mjs`] });
  }
  function respond({ url }, response) {
    const page = `<!doctype html><link rel="icon" href="data:,"><ul></ul><script type="module" src="${url}.js"></script>`;
    response.setHeader("content-type", scripts[url] ? "text/javascript" : "text/html");
    response.setHeader("cache-control", "no-store").end(scripts[url] ?? page);
  }

  const browser = await chromium.launch({
    executablePath: await findChromium(),
    args: ["--disable-gpu", "--disable-background-networking", "--disable-component-update"],
  });
  const context = await browser.newContext();

  async function inPage(address, framework, settings, use) {
    const page = await context.newPage();
    let timer;
    const failure = new Promise((_, reject) => {
      page.on("pageerror", reject);
      timer = setTimeout(() => reject(new Error(`The ${framework} page is stuck.`)), TIMEOUT);
    });
    async function visit() {
      await page.addInitScript((settings) => (globalThis.settings = settings), settings);
      await page.goto(`${address}/${framework}`);
      const run = (name, input) =>
        page.evaluate(([name, input]) => globalThis.cases[name](input), [name, input]);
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
