import { createServer } from "node:http";
import { readFileSync } from "node:fs";
import { relative, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const root = fileURLToPath(new URL("../../../", import.meta.url));
const dist = resolve(process.env.HEADGATE_DIST ?? resolve(root, "dist"));

/** Imports an entry of the built package, such as `"./flow"`, from `HEADGATE_DIST` or `dist`. */
export function load(entry) {
  const target = JSON.parse(readFileSync(resolve(root, "package.json"), "utf8")).exports[entry];
  const file = target.import?.default ?? target.import ?? target.default;
  return import(pathToFileURL(resolve(dist, relative("dist", file))).href);
}

/** Serves `listener` on a free loopback port while `work` runs with its address. */
export async function withServer(listener, work) {
  const server = createServer(listener);
  await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
  try {
    return await work(`http://127.0.0.1:${server.address().port}`);
  } finally {
    server.closeAllConnections();
    server.close();
  }
}

/** Prints one figure beside its target, `{ most }` or `{ least }`. A miss fails the process. */
export function report(label, value, { most = Infinity, least = -Infinity }) {
  const isMet = value >= least && value <= most;
  const target = most < Infinity ? `at most ${most}` : `at least ${least}`;
  console.log(`${isMet ? "ok  " : "MISS"} ${label}: ${+value.toFixed(3)} (${target})`);
  if (!isMet) process.exitCode = 1;
}

/** The median of `values`, and as text with the least and the most. */
export function summarize(values) {
  const sorted = values.toSorted((first, second) => first - second);
  const median = sorted[sorted.length >> 1];
  const format = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });
  return { median, text: `${format(median)} (${format(sorted[0])}–${format(sorted.at(-1))})` };
}
