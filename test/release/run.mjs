// npm run test:release -- [vitest's filters and flags]
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createProject } from "./project.mjs";

const folder = realpathSync(mkdtempSync(join(tmpdir(), "headgate-release-")));
process.on("exit", () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));

let vitest;
for (const signal of ["SIGINT", "SIGTERM"]) {
  process.on(signal, () => (vitest ? vitest.kill(signal) : process.exit(1)));
}

createProject(folder);

const command = [join(folder, "node_modules/vitest/vitest.mjs"), "run", ...process.argv.slice(2)];
vitest = spawn(process.execPath, command, { cwd: folder, stdio: "inherit" });
const [code] = await once(vitest, "exit");
process.exitCode = code ?? 1;
