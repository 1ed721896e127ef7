import { join } from "node:path";
import { build } from "esbuild";
import { root } from "./vite";

/** Bundles `entry`, a path from the repository's root, with the library's source for a page. */
export async function bundlePageScript(entry: string): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [join(root, entry)],
    tsconfig: join(root, "tsconfig.json"),
    bundle: true,
    write: false,
  });
  return outputFiles[0]!.text;
}
