// The cases that every framework has.
import { expectRequests, nameOf, range } from "./network.mjs";

// A nested `setTimeout` would wait 4 ms.
const nextTask = () => globalThis.scheduler.postTask(() => {});

/** Microseconds for each of the `count` operations in `work`, with any work that it puts off. */
export async function timeEach(count, work) {
  const started = performance.now();
  await work();
  await nextTask();
  return ((performance.now() - started) * 1000) / count;
}

/** Resolves once a change of the page has made `isDone` true. */
export function until(isDone) {
  if (isDone()) return;
  return new Promise((resolve) => {
    const observer = new MutationObserver(() => {
      if (!isDone()) return;
      observer.disconnect();
      resolve();
    });
    observer.observe(document.body, { subtree: true, childList: true, characterData: true });
  });
}

/** Resolves once the page has one row for each id, with that item's name. */
function untilShown(ids) {
  const list = document.querySelector("ul");
  let row;
  let count = 0;
  return until(() => {
    while (count < ids.length) {
      const next = row ? row.nextElementSibling : list.firstElementChild;
      if (next?.textContent !== nameOf(ids[count])) return false;
      row = next;
      count++;
    }
    return list.childElementCount === ids.length;
  });
}

/** `show(ids)` mounts a reader for each id, in place of the earlier ones. `load(id)` fills the cache. */
export function exposeCases({ show, load }, others) {
  let mounted = 0;

  async function showAll(ids) {
    await show(ids);
    await untilShown(ids);
  }

  globalThis.cases = {
    ...others,
    fill: (count) => Promise.all(range(0, count).map(load)).then(() => {}),
    unmount: () => showAll([]),

    async mount(count) {
      const ids = range(0, count);
      const time = await timeEach(count, () => showAll(ids));
      expectRequests(count);
      return time;
    },

    /** Mounts and unmounts `count` more readers. Each stays until it shows its data. */
    async cycle({ count, together, hasOneKey }) {
      const end = mounted + count;
      while (mounted < end) {
        const ids = hasOneKey ? [0] : range(mounted, together);
        await showAll(ids);
        await showAll([]);
        mounted += ids.length;
        if (mounted % 100 === 0) await nextTask();
      }
      expectRequests(hasOneKey ? 1 : mounted);
    },
  };
}
