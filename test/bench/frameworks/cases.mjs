// What runs in the page. `show(ids)` mounts a reader for each id, in place of the earlier ones.
import { nameOf, network } from "./network.mjs";

const range = (first, count) => Array.from({ length: count }, (_, index) => first + index);
// A nested `setTimeout` would wait 4 ms.
const nextTask = () => globalThis.scheduler.postTask(() => {});

function expectRequests(count) {
  if (network.requests !== count) throw new Error(`${network.requests} requests, not ${count}.`);
}

/** Resolves once the page has one row for each id, with that item's name. */
function untilShown(ids) {
  const list = document.querySelector("ul");
  let row;
  let count = 0;
  function isShown() {
    while (count < ids.length) {
      const next = row ? row.nextElementSibling : list.firstElementChild;
      if (next?.textContent !== nameOf(ids[count])) return false;
      row = next;
      count++;
    }
    return list.childElementCount === ids.length;
  }
  if (isShown()) return;
  return new Promise((resolve) => {
    const observer = new MutationObserver(() => {
      if (!isShown()) return;
      observer.disconnect();
      resolve();
    });
    observer.observe(list, { subtree: true, childList: true, characterData: true });
  });
}

export function exposeCases({ show, load }) {
  let mounted = 0;

  globalThis.cases = {
    fill: (count) => Promise.all(range(0, count).map(load)).then(() => {}),

    /** Milliseconds until `count` readers show their data. */
    async mount(count) {
      const ids = range(0, count);
      const started = performance.now();
      await show(ids);
      await untilShown(ids);
      // Work that a library has put off counts too, and so does the layout.
      await nextTask();
      document.body.getBoundingClientRect();
      const time = performance.now() - started;
      expectRequests(count);
      return time;
    },

    /** Mounts and unmounts `count` more readers. Each stays until it shows its data. */
    async cycle({ count, together, hasOneKey }) {
      const end = mounted + count;
      while (mounted < end) {
        const ids = hasOneKey ? [0] : range(mounted, together);
        await show(ids);
        await untilShown(ids);
        await show([]);
        await untilShown([]);
        mounted += ids.length;
        if (mounted % 100 === 0) await nextTask();
      }
      expectRequests(hasOneKey ? 1 : mounted);
    },
  };
}
