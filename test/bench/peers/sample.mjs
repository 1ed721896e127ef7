// Takes one sample of one case with one library, and prints it.
import * as cacheCases from "./cache-cases.mjs";

const [name, library, size] = process.argv.slice(2);
const measure = cacheCases[name] ?? (await import("./view-cases.mjs"))[name];
process.stdout.write(String(await measure(library, Number(size))), () => process.exit());
