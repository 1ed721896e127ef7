import { execFile } from "node:child_process";
import { resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { promisify } from "node:util";

const dist =
  process.env.HEADGATE_DIST ?? fileURLToPath(new URL("../../../../dist", import.meta.url));
const CHILD = fileURLToPath(new URL("child.mjs", import.meta.url));
/** Milliseconds after which a measurement counts as failed. */
const TIMEOUT = 60_000;

/** An entry of the built package, such as `index` or `plugins`. */
export const load = (entry) => import(pathToFileURL(resolve(dist, `${entry}.js`)).href);

/** The milliseconds of CPU time that `work` takes. Other processes hardly change it. */
export async function cpuTime(work) {
  globalThis.gc();
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

async function usedMemory() {
  // What the last task has touched is kept until it ends.
  await new Promise(setImmediate);
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, external } = process.memoryUsage();
  return (heapUsed + external) / 2 ** 20;
}

/** Gives a function that says how many megabytes more than now are in use after a collection. */
export async function watchMemory() {
  const before = await usedMemory();
  return async () => Math.max(0, (await usedMemory()) - before);
}

async function inChild(file, name, size, warmUpSize) {
  const words = ["--max-old-space-size=256", "--expose-gc", CHILD, file, name, size, warmUpSize];
  const env = { ...process.env, NODE_ENV: "production" };
  try {
    const { stdout } = await promisify(execFile)(process.execPath, words, {
      env,
      timeout: TIMEOUT,
    });
    return JSON.parse(stdout);
  } catch (error) {
    if (error.killed || /out of memory/.test(error.stderr)) return Infinity;
    throw error;
  }
}

/**
 * Measures the exports of the module `file` at `size` and at ten times that, each in a process of its
 * own. A cost is `Infinity` if the process runs out of memory or time.
 */
export async function measureAll(file, cases) {
  const rows = [];
  for (const { name, work, size, unit = "ms" } of cases) {
    // Without a warm-up, compiling would add to the small time and flatter the ratio.
    const warmUpSize = unit === "ms" ? size : 0;
    const small = await inChild(file, name, size, warmUpSize);
    const large = await inChild(file, name, 10 * size, warmUpSize);
    rows.push({ work: `${work} (${size.toLocaleString("en")})`, small, large, unit });
  }
  return rows;
}
