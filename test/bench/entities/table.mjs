// `entitiesPlugin` beside normy and TanStack Query, in CPU time. Arguments pick tables: update, index, heap.
// SAMPLES sets how many are taken of each figure, and TIMEOUT the milliseconds that one may take.
import { medians } from "./medians.mjs";

const MAX_RATIO = 3;
const NAMES = { headgate: "Headgate", normy: "normy", tanstack: "TanStack Query" };

const printRow = (...cells) => console.log(`| ${cells.join(" | ")} |`);

function printHead(title, labels, figures) {
  console.log(`\n${title}\n`);
  printRow(...labels, ...figures);
  printRow(...labels.map(() => "---"), ...figures.map(() => "--:"));
}

function format(value, digits = value < 100 ? 1 : 0) {
  if (!Number.isFinite(value)) return "timed out";
  return value.toLocaleString("en", {
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
  });
}

/** Whether `ratio` meets the aim. A miss fails the process. */
function judge(ratio) {
  if (ratio <= MAX_RATIO) return "yes";
  process.exitCode = 1;
  return "no";
}

function update() {
  printHead(
    "Updating one entity, in µs. TanStack Query uses `setQueriesData`.",
    ["Stored as", "Library"],
    ["Among 1,000", "Among 100,000", "Ratio", "Aim met"],
  );
  const layouts = [
    { label: "Lists of 100", hasAim: true, of: (size) => ({ lists: size / 100, length: 100 }) },
    // Whatever the index, a changed list is a new array.
    { label: "One list", hasAim: false, of: (size) => ({ lists: 1, length: size }) },
  ];
  for (const { label, hasAim, of } of layouts) {
    const runs = Object.keys(NAMES).flatMap((name) =>
      [1000, 100_000].map((size) => [name, of(size)]),
    );
    const times = medians("update", runs);
    for (const [library, name] of Object.entries(NAMES)) {
      const [[small], [large]] = times.splice(0, 2);
      const verdict = hasAim && library === "headgate" ? judge(large / small) : "";
      printRow(label, name, format(small), format(large), format(large / small), verdict);
    }
  }
}

function index() {
  printHead(
    "Taking in a response of 1,000 items, in µs. Indexing is the time added, as a multiple of `JSON.parse`.",
    ["Items", "Load"],
    [
      "`JSON.parse`",
      "Headgate",
      "With entities",
      "Indexing",
      "TanStack Query",
      "With normy",
      "Indexing",
      "Aim met",
    ],
  );
  const shapes = { flat: "8 fields", nested: "8 fields and an owner", tiny: "2 fields" };
  const loads = { first: "First", equal: "Equal refetch", changed: "All changed" };
  for (const [shape, items] of Object.entries(shapes)) {
    for (const [load, label] of Object.entries(loads)) {
      const [ours, theirs] = medians("respond", [
        ["headgate", { shape, load, base: "plain" }],
        ["normy", { shape, load, base: "tanstack" }],
      ]);
      const [parse, plain, indexed, ratio] = ours;
      const [, tanstack, normy, normyRatio] = theirs;
      const figures = [parse, plain, indexed, ratio, tanstack, normy, normyRatio];
      printRow(items, label, ...figures.map((figure) => format(figure)), judge(ratio));
    }
  }
}

function heap() {
  printHead(
    "The heap for 10,000 entities in 20 lists, in MB.",
    ["Library"],
    ["Stored", "All evicted"],
  );
  const runs = Object.keys(NAMES).map((name) => [name, { lists: 20, length: 500 }]);
  for (const [run, [held, left]] of medians("heap", runs).entries())
    printRow(NAMES[runs[run][0]], format(held, 2), format(left, 2));
}

const tables = { update, index, heap };
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(tables);
const unknown = chosen.find((name) => !Object.hasOwn(tables, name));
if (unknown)
  throw new Error(`No table is named ${unknown}. Choose from ${Object.keys(tables).join(", ")}.`);
for (const name of chosen) tables[name]();
