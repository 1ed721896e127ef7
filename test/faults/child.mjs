import { build } from "esbuild";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("../../", import.meta.url));

/**
 * Calls the export `name` of a module in this folder in a process of its own, with a heap of 256 MB,
 * and gives what it returns. It rejects when the process dies, or outlasts `timeout` milliseconds.
 */
export async function runInChild(file, name, { input, timeout, env } = {}) {
  const contents = `import { ${name} as run } from "./${file}";
    console.log(JSON.stringify(await run(${JSON.stringify(input)})));`;
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: `${root}test/faults` },
    tsconfig: `${root}tsconfig.json`,
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    write: false,
  });
  const flags = ["--max-old-space-size=256", "--expose-gc", "--input-type=module"];
  const child = spawn(process.execPath, flags, {
    cwd: root,
    timeout,
    stdio: ["pipe", "pipe", "inherit"],
    env: { ...process.env, ...env },
  });
  child.stdin.end(outputFiles[0].text);
  const [output, [code, signal]] = await Promise.all([text(child.stdout), once(child, "close")]);
  if (code !== 0) throw new Error(`${name} ended with ${signal ?? code}`);
  return JSON.parse(output);
}
