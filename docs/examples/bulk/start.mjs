// Compiles the example and runs it, since Node 20 does not run TypeScript.
import { rm } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const bundle = new URL(`.generated/${process.pid}.mjs`, import.meta.url);
await build({
  entryPoints: [fileURLToPath(new URL("main.ts", import.meta.url))],
  outfile: fileURLToPath(bundle),
  bundle: true,
  platform: "node",
  format: "esm",
  // Without the repository's `paths`, "headgate" is the built package, as it is in an app.
  packages: "external",
  tsconfigRaw: {},
});
const { main } = await import(bundle.href).finally(() => rm(bundle));
process.exitCode = await main(process.argv.slice(2));
