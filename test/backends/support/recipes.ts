import { readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../support/vite";

/** Options for esbuild that bundle the example of docs/backends.md which holds `text`, and `more`. */
export function recipe(text: string, more = "") {
  const page = readFileSync(join(root, "docs/backends.md"), "utf8");
  const examples = Array.from(page.matchAll(/^```ts no-run\n(.*?)^```/gms), ([, code]) => code!);
  const contents = examples.find((code) => code.includes(text))! + more;
  return {
    stdin: { contents, loader: "ts" as const, resolveDir: root },
    tsconfig: join(root, "tsconfig.json"),
    bundle: true,
  };
}
