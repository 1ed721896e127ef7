import tsconfig from "./tsconfig.json" with { type: "json" };

/** Each public entry's import name and source file. `tsconfig.json` is the one list of them. */
export const entries: [name: string, source: string][] = Object.entries(
  tsconfig.compilerOptions.paths,
).map(([name, [source]]) => [name, source!]);
