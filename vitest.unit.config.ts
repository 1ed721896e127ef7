import { readdirSync, readFileSync } from "node:fs";
import { defineConfig } from "vitest/config";
import { root } from "./test/support/vite.ts";
import everything, { nodeProject } from "./vitest.config.ts";

// These pack, compile, simulate, wait in real time or use huge input. Whatever is not named is in,
// new files too.
const slow = [
  "test/{e2e,package,surface,types}/**",
  "test/simulation/simulation.test.ts",
  "test/bulk/{fleet,jobs,nginx,sdk-*}.test.ts",
  "test/faults/limits.test.ts",
  "test/growth/**",
  "test/properties/linear.test.ts",
];

const needPrograms = readdirSync(`${root}test`, { recursive: true, encoding: "utf8" })
  .map((file) => `test/${file.replaceAll("\\", "/")}`)
  .filter((file) => /\.test\.tsx?$/.test(file) && !file.includes("node_modules"))
  .filter((file) => /support\/(chromium|redis)\b/.test(readFileSync(root + file, "utf8")));

const exclude = [...nodeProject.exclude, ...slow, ...needPrograms];

// The script picks threads, which start faster than processes, since only a flag reaches every
// project. Files stay isolated: the timers that one leaves would land in the next one's fake clock.
export default defineConfig({
  ...everything,
  test: {
    ...everything.test,
    // The default leaves one core free, which on two cores is half.
    maxWorkers: "100%",
    projects: [
      { extends: true, test: { ...nodeProject, exclude } },
      "test/adapters/vitest.{react19,angular}.config.ts",
    ],
  },
});
