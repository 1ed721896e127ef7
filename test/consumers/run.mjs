// npm run test:consumers -- [name ...]
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { startVitest } from "vitest/node";

const suffix = ".test.ts";
const root = resolve(import.meta.dirname, "../..");
const known = readdirSync(import.meta.dirname)
  .filter((file) => file.endsWith(suffix))
  .map((file) => file.slice(0, -suffix.length));

function refuse(message) {
  console.error(message);
  process.exit(2);
}

function findTarball(scratch) {
  const given = process.env.HEADGATE_TARBALL;
  if (given) return existsSync(given) ? resolve(given) : refuse(`HEADGATE_TARBALL: no ${given}`);
  const command = ["pack", "--json", "--pack-destination", scratch];
  const [{ filename }] = JSON.parse(execFileSync("npm", command, { cwd: root, encoding: "utf8" }));
  return join(scratch, filename);
}

function tally({ state }) {
  const modules = state.getTestModules();
  const count = (outcome) => modules.flatMap(({ children }) => [...children.allTests(outcome)]);
  // An install or a build that fails is an error of its suite, whose tests are then skipped.
  const suites = modules.flatMap((module) => [module, ...module.children.allSuites()]);
  const errors = [...suites.flatMap((suite) => suite.errors()), ...state.getUnhandledErrors()];
  return { passed: count("passed").length, failed: count("failed").length + errors.length };
}

const asked = process.argv.slice(2);
const unknown = asked.find((name) => !known.includes(name));
if (unknown) refuse(`No consumer is called "${unknown}": try ${known.join(", ")}`);

const scratch = mkdtempSync(join(tmpdir(), "headgate-consumers-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));
process.on("SIGINT", () => process.exit(130));
process.on("SIGTERM", () => process.exit(143));

const vitest = await startVitest("test", [], {
  config: false,
  root,
  watch: false,
  include: (asked.length ? asked : known).map((name) => `test/consumers/${name}${suffix}`),
  provide: { scratch, tarball: findTarball(scratch) },
  reporters: ["verbose"],
  maxWorkers: 2,
  testTimeout: 300_000,
  hookTimeout: 900_000,
  expect: { poll: { timeout: 30_000 } },
});
const { passed, failed } = tally(vitest);
await vitest.close();
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed ? 1 : 0;
