// Empty tasks through createLimiter and p-queue. Each run has a process of its own.
// The floor calls the same tasks with no queue.
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { load, report } from "./harness.mjs";

const CONCURRENCY = 10;
const RUNS = 9;

async function measure(library, count, priorities) {
  let add;
  if (library === "headgate") {
    add = (await load("./flow")).createLimiter({ concurrency: CONCURRENCY }).run;
  } else if (library === "floor") {
    add = (task) => task();
  } else {
    const queue = new (await import("p-queue")).default({ concurrency: CONCURRENCY });
    add = (task, options) => queue.add(task, options);
  }
  let ran = 0;
  const task = async () => void ran++;
  const started = performance.now();
  await Promise.all(
    Array.from({ length: count }, (_, index) =>
      add(task, priorities ? { priority: (index * 7) % priorities } : undefined),
    ),
  );
  if (ran !== count) throw new Error(`${library} ran ${ran} of ${count} tasks`);
  return performance.now() - started;
}

/** The median time of each case. The cases take turns, so that a busy moment hits them alike. */
function compare(cases) {
  const script = fileURLToPath(import.meta.url);
  const times = cases.map(() => []);
  for (let run = 0; run < RUNS; run++) {
    cases.forEach((values, index) =>
      times[index].push(Number(execFileSync(process.execPath, [script, ...values.map(String)]))),
    );
  }
  return times.map((list, index) => {
    list.sort((one, other) => one - other);
    const [least, median, most] = [0, RUNS >> 1, -1].map((place) => list.at(place).toFixed(0));
    console.log(`     ${cases[index].slice(0, 2).join(" ")}: ${median} (${least} to ${most})`);
    return list[RUNS >> 1];
  });
}

const [library, count, priorities] = process.argv.slice(2);
if (library) process.stdout.write(String(await measure(library, +count, +priorities)));
else {
  for (const levels of [0, 10]) {
    console.log(`\n${levels || "no"} priorities, ms: median (least to most) of ${RUNS}`);
    const [ours, theirs, tenfold] = compare([
      ["headgate", 100_000, levels],
      ["p-queue", 100_000, levels],
      ["headgate", 1_000_000, levels],
      ["floor", 100_000, levels],
    ]);
    report("times p-queue's rate", theirs / ours, { least: 2 });
    report("times as long for 1,000,000 tasks", tenfold / ours, { most: 15 });
  }
}
