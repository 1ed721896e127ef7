// Empty tasks through createLimiter and p-queue. The floor calls the same tasks with no queue.
import { load, report } from "../flow/harness.mjs";
import { compare } from "./turns.mjs";

const CONCURRENCY = 10;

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

const [library, count, priorities] = process.argv.slice(2);
if (library) process.stdout.write(String(await measure(library, +count, +priorities)));
else {
  for (const levels of [0, 10]) {
    const title = `${levels || "no"} priorities, ms`;
    const [ours, theirs, tenfold] = compare(title, import.meta.filename, [
      ["headgate", 100_000, levels],
      ["p-queue", 100_000, levels],
      ["headgate", 1_000_000, levels],
      ["floor", 100_000, levels],
    ]);
    report("times p-queue's rate", theirs / ours, { least: 2 });
    report("times as long for 1,000,000 tasks", tenfold / ours, { most: 15 });
  }
}
