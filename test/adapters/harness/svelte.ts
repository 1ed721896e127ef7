import * as entry from "headgate/svelte";
import { flushSync, mount, unmount } from "svelte";
import type { Driver } from "./driver";
import Probes from "./Probes.svelte";
import { createRawState, createState } from "./state.svelte";

const mounted = new Set<() => void>();

/** Mounts components that call `setUp` and show what the function from that returns, until the test ends. */
export function mountProbes(setUp: () => unknown, { provide = () => {}, copies = 1 } = {}) {
  const element = document.body.appendChild(document.createElement("div"));
  const app = mount(Probes, { target: element, props: { setUp, provide, copies } });
  function remove() {
    if (mounted.delete(remove)) void unmount(app);
    element.remove();
  }
  mounted.add(remove);
  flushSync();
  return { element, unmount: remove };
}

export const driver: Driver = {
  prefix: "createUse",
  modules: [async () => entry],
  unwrap: (value) =>
    value && Object.getOwnPropertyDescriptor(value, "current") ? value.current : value,
  reactive: createState,
  flush() {},

  cleanUp() {
    for (const remove of mounted) remove();
  },

  mount({ hook, client, provided, copies, props, selector, options, draw }) {
    const current = createRawState(props);
    const provideClient = entry.createProvideClient(client);
    function setUp() {
      const returned = hook(
        (api: unknown) => selector(api, current.get()),
        () => options(current.get()),
      );
      return () => draw(returned);
    }
    const provide = () => provided && provideClient(provided);
    return { ...mountProbes(setUp, { provide, copies }), setProps: current.set };
  },
};
