import { create } from "headgate/react";
import { createElement } from "react";
import { flushSync } from "react-dom";
import { createRoot, type Root } from "react-dom/client";
import { createClient, idFor, leavesEarly, measureGrowth, untilShown } from "./growth";
import { openPage } from "./page";

/** Heap growth over `count` mounts and unmounts of a component that reads, polls and can write. */
export function soak(count: number) {
  openPage();
  const { useRead, useWrite } = create(createClient());
  function Order({ id }: { id: number }) {
    const { data } = useRead((api) => api("orders/:id").GET({ params: { id } }), {
      pollingInterval: 60_000,
    });
    useWrite((api) => api("orders/:id").PUT);
    return createElement("p", null, (data as { url: string } | undefined)?.url);
  }
  const spare: [Root, Element][] = [];
  return measureGrowth(count, async (index) => {
    const id = idFor(index);
    const element = spare.at(-1)?.[1] ?? document.createElement("div");
    const root = spare.pop()?.[0] ?? createRoot(element);
    flushSync(() => root.render(createElement(Order, { id })));
    if (!leavesEarly(index)) await untilShown(element, id);
    flushSync(() => root.render(null));
    spare.push([root, element]);
  });
}
