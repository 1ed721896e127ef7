import { execFileSync } from "node:child_process";
import { summarize } from "../flow/harness.mjs";

const SAMPLES = Number(process.env.SAMPLES ?? 9);

/**
 * Runs `script` with each list of arguments, and returns the median of the number that it prints. Each
 * sample has a process of its own, and the cases take turns, so that a busy moment hits them alike.
 */
export function compare(title, script, cases) {
  const options = { env: { ...process.env, NODE_ENV: "production" } };
  const samples = cases.map(() => []);
  for (let round = 0; round < SAMPLES; round++) {
    for (const [index, values] of cases.entries()) {
      samples[index].push(Number(execFileSync(process.execPath, [script, ...values], options)));
    }
  }
  console.log(`\n${title}: median (least–most) of ${SAMPLES}`);
  return samples.map(summarize).map(({ median, text }, index) => {
    console.log(`     ${cases[index].join(" ")}: ${text}`);
    return median;
  });
}
