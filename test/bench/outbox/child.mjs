// One measurement. Usage: node --expose-gc child.mjs <backend> <variant> <size> <size of the warm-up>
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { nextTurn } from "../growth/support/client.mjs";
import { cpuTime, load, watchMemory } from "../growth/support/measure.mjs";
import { run } from "./scenario.mjs";

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const dist = process.env.HEADGATE_DIST ?? pathOf("../../../dist");
const [core, plugins, backends] = await Promise.all(["index", "plugins", "backends"].map(load));

async function bundle(file, options) {
  const settings = { entryPoints: [pathOf(file)], bundle: true, write: false, format: "esm" };
  return (await build({ ...settings, ...options })).outputFiles[0].text;
}

/** A module of the tests' support, which is TypeScript. */
async function loadSupport(name) {
  const text = await bundle(`../../support/${name}.ts`, { platform: "node" });
  return import(`data:text/javascript,${encodeURIComponent(text)}`);
}

function inNode(backend, time = cpuTime) {
  const meter = { cpuTime: time, watchMemory, nextTurn };
  return (variant, size) => run({ core, plugins, backend, meter, variant, size });
}

const places = {
  memory: () => ({ measure: inNode(backends.memoryBackend()) }),

  async files() {
    const { fileBackend } = await load("node");
    const folder = mkdtempSync(join(tmpdir(), "headgate-outbox-"));
    process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
    return { measure: inNode(fileBackend(folder)) };
  },

  async redis() {
    const { createClient } = await import("redis");
    const server = await (await loadSupport("redis")).startRedis();
    const connection = await createClient({ url: server.url }).connect();
    async function usedCpu() {
      const seconds = (await connection.info("cpu")).matchAll(/^used_cpu_(?:sys|user):(.+)/gm);
      return [...seconds].reduce((sum, [, value]) => sum + 1000 * value, 0);
    }
    async function timeOfBoth(work) {
      const before = await usedCpu();
      return (await cpuTime(work)) + (await usedCpu()) - before;
    }
    connection.on("error", () => {});
    return { measure: inNode(backends.redisBackend(connection), timeOfBoth), close: server.close };
  },

  async indexeddb() {
    const { chromium } = await import("playwright-core");
    const [{ findProgram }, { serve }] = await Promise.all(
      ["programs", "loopback"].map(loadSupport),
    );
    const entry = (name) => resolve(dist, `${name}.js`);
    const script = await bundle("page.mjs", {
      define: { "process.env.NODE_ENV": '"production"' },
      alias: {
        headgate: entry("index"),
        "headgate/backends": entry("backends"),
        "headgate/plugins": entry("plugins"),
      },
    });
    const site = await serve((_, response) =>
      response.setHeader("content-type", "text/html").end(),
    );
    const names = ["chromium", "chromium-browser", "google-chrome"];
    // With a profile, since a private window keeps IndexedDB in memory. "" makes a temporary one.
    const context = await chromium.launchPersistentContext("", {
      executablePath: findProgram(names, "CHROMIUM_PATH", "apt-get install chromium"),
      args: ["--disable-gpu", "--disable-background-networking", "--disable-component-update"],
    });
    const page = await context.newPage();
    const ofBrowser = await context.browser().newBrowserCDPSession();
    const ofPage = await context.newCDPSession(page);
    await page.exposeFunction("usedCpu", async () => {
      const { processInfo } = await ofBrowser.send("SystemInfo.getProcessInfo");
      return processInfo.reduce((sum, { cpuTime }) => sum + 1000 * cpuTime, 0);
    });
    await page.exposeFunction("usedHeap", async () => {
      await ofPage.send("HeapProfiler.collectGarbage");
      return (await ofPage.send("Runtime.getHeapUsage")).usedSize / 2 ** 20;
    });
    await page.goto(site.url);
    await page.evaluate(`{ ${script} }`);
    return {
      measure: (...words) => page.evaluate((given) => globalThis.measure(...given), words),
      close: () => context.close(),
    };
  },
};

// So that a run which is stopped for taking too long cleans up.
process.on("SIGUSR2", () => process.exit(1));

const [place, variant, size, warmUpSize] = process.argv.slice(2);
const { measure, close } = await places[place]();
await measure(variant, Number(warmUpSize));
console.log(JSON.stringify(await measure(variant, Number(size))));
await close?.();
process.exit();
