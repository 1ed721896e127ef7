import { readFileSync } from "node:fs";
import { join } from "node:path";
import { defineProject } from "vitest/config";
import { alias, root } from "../support/vite.ts";

// Svelte's browser build. The condition `browser` would change every other package too.
const folder = `${root}node_modules/svelte/`;
const exported: Record<string, { browser?: string }> = JSON.parse(
  readFileSync(`${folder}package.json`, "utf8"),
).exports;
const svelte = Object.entries(exported).flatMap(([path, { browser }]) =>
  browser
    ? { find: new RegExp(`^svelte${path.slice(1)}$`), replacement: join(folder, browser) }
    : [],
);

export default defineProject({
  resolve: { alias: [...alias, ...svelte] },
  test: {
    name: "docs",
    include: ["*.test.ts"],
    // One copy of Svelte, which `vi.resetModules` leaves alone.
    server: { deps: { external: [/node_modules\/svelte\//] } },
    testTimeout: 60_000,
    hookTimeout: 300_000,
  },
});
