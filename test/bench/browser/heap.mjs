// The heap's growth over 100,000 mounts and unmounts of a reader. Arguments pick frameworks.
import { report } from "../flow/harness.mjs";
import { usedHeap, withBrowser } from "./browser.mjs";

const MOUNTS = 100_000;
const MAX_ENTRIES = 1000;
/** Mounts before the first reading, enough to fill the cache. */
const WARM_UP = 2 * MAX_ENTRIES;

const cases = {
  "one key": { hasOneKey: true },
  "changing keys": { hasOneKey: false, together: 100 },
};

const frameworks = process.argv.length > 2 ? process.argv.slice(2) : ["vue", "svelte"];
await withBrowser(frameworks, async (inPage) => {
  for (const framework of frameworks) {
    for (const [name, options] of Object.entries(cases)) {
      const settings = { library: "headgate", maxEntries: MAX_ENTRIES };
      const growth = await inPage(framework, settings, async (run, devtools) => {
        await run("cycle", { ...options, count: WARM_UP });
        const before = await usedHeap(devtools);
        await run("cycle", { ...options, count: MOUNTS });
        return ((await usedHeap(devtools)) - before) / 1e6;
      });
      report(`${framework}, ${name}, MB of growth`, growth, { most: 3 });
    }
  }
});
