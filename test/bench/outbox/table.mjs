// Prints the cost of 1,000 and of 10,000 waiting writes, for the cases below or for those named.
// Usage: node test/bench/outbox/table.mjs [redis:list…]   (HEADGATE_DIST names a build; default: dist)
import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const SIZE = 1000;
const MAX_RATIO = 15;
/** Megabytes that a collection may leave behind, by which no ratio can be judged. */
const NOISE = 1;
/** Milliseconds after which a measurement counts as failed. */
const TIMEOUT = 1_800_000;
const CHILD = fileURLToPath(new URL("child.mjs", import.meta.url));

const BACKENDS = { memory: "Memory", files: "Files", redis: "Redis", indexeddb: "IndexedDB" };
const VARIANTS = {
  plain: "",
  observed: ", with `observeOutbox`",
  list: ", each adding a row to a list",
  failing: ", each failing with 422",
};
const everything = [
  ...Object.keys(VARIANTS).map((variant) => `memory:${variant}`),
  ...["files", "redis", "indexeddb"],
];

async function inChild(backend, variant, size) {
  // Without a warm-up, compiling would add to the small time and flatter the ratio.
  const words = ["--max-old-space-size=256", "--expose-gc", CHILD, backend, variant, size, SIZE];
  const env = { ...process.env, NODE_ENV: "production" };
  // A process that is busy hears no other signal. One that has started a server must stop it.
  const killSignal = backend === "memory" ? "SIGKILL" : "SIGUSR2";
  try {
    const options = { env, timeout: TIMEOUT, killSignal };
    return JSON.parse((await promisify(execFile)(process.execPath, words, options)).stdout);
  } catch (error) {
    if (error.killed || /out of memory/.test(error.stderr)) return undefined;
    throw error;
  }
}

const format = (cost) => cost.toLocaleString("en", { maximumFractionDigits: cost < 100 ? 1 : 0 });

console.log("| Writes | Queue, ms | Open, ms | Drain, ms | Heap, MB | Aim met |");
console.log("| --- | --: | --: | --: | --: | --- |");
for (const name of process.argv.length > 2 ? process.argv.slice(2) : everything) {
  const [backend, variant = "plain"] = name.split(":");
  if (!(backend in BACKENDS && variant in VARIANTS)) throw new Error(`No case is named ${name}.`);
  const small = await inChild(backend, variant, SIZE);
  const large = small && (await inChild(backend, variant, 10 * SIZE));
  let isMet = !!large;
  const cells = ["queue", "open", "drain", "heap"].map((step) => {
    if (!large) return `${small ? `${format(small[step])} → ` : ""}out of memory or time`;
    const floor = step === "heap" ? NOISE : Number.MIN_VALUE;
    const ratio = Math.max(large[step], floor) / Math.max(small[step], floor);
    isMet &&= ratio <= MAX_RATIO;
    return `${format(small[step])} → ${format(large[step])} (${ratio.toFixed(1)})`;
  });
  if (!isMet) process.exitCode = 1;
  const work = BACKENDS[backend] + VARIANTS[variant];
  console.log(`| ${[work, ...cells, isMet ? "yes" : "no"].join(" | ")} |`);
}
