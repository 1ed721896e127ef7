import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build } from "esbuild";

export const root = fileURLToPath(new URL("../../", import.meta.url));

const directory = mkdtempSync(join(tmpdir(), "headgate-simulation-"));
process.on("exit", () => rmSync(directory, { recursive: true }));
let bundles = 0;

/**
 * Bundles the simulation with the library's source, and resolves to the bundle's URL. A `patch`
 * replaces text in the bundle's copy of one file. `source` is the checkout that holds the library.
 */
export async function bundle(patch, source = root) {
  const outfile = join(directory, `${bundles++}.mjs`);
  const patcher = {
    name: "patch",
    setup: ({ onLoad }) =>
      onLoad({ filter: /\.ts$/ }, ({ path }) => {
        if (relative(source, path).replaceAll("\\", "/") !== patch.file) return;
        const text = readFileSync(path, "utf8");
        if (!text.includes(patch.find)) throw new Error(`${patch.file} lacks: ${patch.find}`);
        return { contents: text.replace(patch.find, () => patch.put), loader: "ts" };
      }),
  };
  // No entry leads to `core/internal.ts`, so the checkout's paths do not cover it. 1.0.0 has only the kit.
  const path = ["core/internal.ts", "core/kit.ts"]
    .map((file) => join(source, file))
    .find(existsSync);
  const internals = {
    name: "internals",
    setup: ({ onResolve }) => onResolve({ filter: /\/core\/internal$/ }, () => ({ path })),
  };
  await build({
    entryPoints: [join(root, "test/simulation/campaign.ts")],
    tsconfig: join(source, "tsconfig.json"),
    outfile,
    bundle: true,
    format: "esm",
    platform: "node",
    logLevel: "silent",
    plugins: patch ? [internals, patcher] : [internals],
  });
  return pathToFileURL(outfile).href;
}
