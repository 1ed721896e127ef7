import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

const SAMPLES = Number(process.env.SAMPLES ?? 3);
/** Milliseconds after which a sample is given up. */
const TIMEOUT = Number(process.env.TIMEOUT ?? 8000);
const script = fileURLToPath(new URL("sample.mjs", import.meta.url));

/** The figures of one fresh process, or `undefined` if it took too long. */
function sample(name, library, settings) {
  const words = ["--expose-gc", script, name, library, JSON.stringify(settings)];
  const env = { ...process.env, NODE_ENV: "production" };
  const { stdout, stderr, status, error } = spawnSync(process.execPath, words, {
    env,
    timeout: TIMEOUT,
  });
  if (error?.code === "ETIMEDOUT") return undefined;
  if (status !== 0) throw new Error(`${name} failed for ${library}: ${error ?? stderr}`);
  return [JSON.parse(stdout)].flat();
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** For each run, a library and its settings, the median of each figure, or `[]` if it timed out. The runs take turns. */
export function medians(name, runs) {
  const samples = runs.map(() => []);
  for (let turn = 0; turn < SAMPLES; turn++) {
    for (const [index, [library, settings]] of runs.entries()) {
      if (!samples[index].includes(undefined)) samples[index].push(sample(name, library, settings));
    }
  }
  return samples.map((taken) =>
    taken.includes(undefined)
      ? []
      : taken[0].map((_, figure) => median(taken.map((each) => each[figure]))),
  );
}
