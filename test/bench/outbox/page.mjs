// The script of the page. `child.mjs` resolves the entries to the built package.
import * as core from "headgate";
import { browserBackend } from "headgate/backends";
import * as plugins from "headgate/plugins";
import { run } from "./scenario.mjs";

const meter = {
  // A nested `setTimeout` would wait 4 ms.
  nextTurn: () => globalThis.scheduler.postTask(() => {}),
  async cpuTime(work) {
    const before = await globalThis.usedCpu();
    await work();
    return (await globalThis.usedCpu()) - before;
  },
  async watchMemory() {
    const before = await globalThis.usedHeap();
    return async () => Math.max(0, (await globalThis.usedHeap()) - before);
  },
};

const backend = browserBackend();
globalThis.measure = (variant, size) => run({ core, plugins, backend, meter, variant, size });
