// What each plugin and hook adds to a bundle, and the size of the README's example.
import { readFileSync } from "node:fs";
import { measure } from "./measure.mjs";

const read = (file) => readFileSync(new URL(`../../${file}`, import.meta.url), "utf8");
const CLIENT = `export { Headgate } from "headgate";`;

/** The exports of an entry, by its source file, whose names match `pattern`. */
const namesIn = (file, pattern) => [...new Set(read(file).match(pattern))].sort();

/** Rows of a name and gzipped kilobytes: the client alone, and then what each import adds to it. */
export async function measureImports(folder) {
  const imports = [
    ["headgate/plugins", namesIn("plugins/index.ts", /\b[a-z]\w+Plugins?\b/g)],
    ["headgate/devtools", ["mountDevtools"]],
    ["headgate/otel", ["otelPlugin"]],
    ["headgate/react", namesIn("react/index.ts", /\bcreate\w*(?=[, ])/g)],
  ];
  const client = (await measure(CLIENT, folder)).bytes;
  const rows = [["Headgate", client / 1000]];
  for (const [entry, names] of imports) {
    for (const name of names) {
      const { bytes } = await measure(`${CLIENT} export { ${name} } from "${entry}";`, folder);
      rows.push([name, (bytes - client) / 1000]);
    }
  }
  return rows;
}

/** Matches the paragraph of docs/benchmarks.md that lists those rows. */
export const IMPORT_LIST = /^`Headgate` [\d.]+,[^]*?\.$/m;

/** The same rows, as the manual has them. */
export function documentedImports() {
  const rows = IMPORT_LIST.exec(read("docs/benchmarks.md"))[0].matchAll(/`(\w+)` \+?(\d+\.\d)/g);
  return Array.from(rows, ([, name, kilobytes]) => [name, Number(kilobytes)]);
}

/** The README's example, and the gzipped kilobytes that the README gives for it. */
export function readmeExample() {
  const text = read("README.md");
  const stated = Number(/example above is ([\d.]+) kB/.exec(text)?.[1]);
  return { app: /```tsx\n([^]*?)```/.exec(text)[1], stated };
}
