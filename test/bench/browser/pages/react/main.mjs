import { createElement } from "react";
import { flushSync } from "react-dom";
import { createRoot } from "react-dom/client";
import { exposeCases, timeEach, until } from "../cases.mjs";
import { assert, expectRequests, itemOf, LIST_LENGTH, range } from "../network.mjs";
import { library } from "./libraries.mjs";

const { useItem } = library;
const list = document.querySelector("ul");
const root = createRoot(list);
let renders = 0;

function Reader({ id }) {
  const data = useItem(id);
  renders++;
  return createElement("li", null, id === "all" ? data?.length : data?.name);
}

// React places the rows of a new screen at once, but loose ones in quadratic time.
const Screen = ({ ids }) => ids.map((id) => createElement(Reader, { key: id, id }));

function show(ids) {
  flushSync(() => root.render(ids.length ? createElement(Screen, { ids }) : null));
}

/** Runs `work(step)` for `count` steps to warm up, and then times as many more. */
async function timeSteps(count, work) {
  async function run(first) {
    for (const step of range(first, count)) await work(step);
  }
  await run(0);
  const before = renders;
  return { time: await timeEach(count, () => run(count)), renders: renders - before };
}

exposeCases(
  { show },
  {
    /** Follows `mount(count)`. */
    async render(count) {
      const ids = range(0, count);
      const timed = await timeSteps(10, () => show(ids));
      assert(timed.renders === 10 * count, "one render each");
      expectRequests(count);
      return timed.time / count;
    },

    /** Follows `mount(count)`. */
    async update(count) {
      const rows = [...list.children];
      const timed = await timeSteps(100, (step) => {
        const id = (step * 7) % count;
        const name = `Changed in step ${step}`;
        void library.set(id, { ...itemOf(id), name });
        return until(() => rows[id].textContent === name);
      });
      assert(timed.renders === 100, "one render for each update");
      expectRequests(count);
      return timed.time;
    },

    async refetchList() {
      show(["all"]);
      await until(() => list.textContent === String(LIST_LENGTH));
      const timed = await timeSteps(10, () => library.refetch("all"));
      assert(timed.renders === 0, "no render for equal data");
      expectRequests(21);
      return timed.time;
    },
  },
);
