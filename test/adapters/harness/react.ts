import { cleanup, render } from "@testing-library/react";
import * as entry from "headgate/react";
import { createElement, Fragment, StrictMode } from "react";
import type { Driver } from "./driver";

// Only mounting and new props go through `act`. Updates from the store are scheduled as in an app,
// since `act` would merge frames that a user sees.
export const driver: Driver = {
  prefix: "createUse",
  modules: [async () => entry, ...Object.values(import.meta.glob("../../../react/*.ts"))],
  unwrap: (value) => value,
  flush() {},
  cleanUp: cleanup,

  mount({ hook, client, provided, strict, copies, props, selector, options, draw }) {
    const Provider = entry.createProvider(client);
    const Probe = (own: object) => draw(hook((api: unknown) => selector(api, own), options(own)));
    const tree = (own: object) => {
      const probes = Array.from({ length: copies }, (_, key) =>
        createElement(Probe, { ...own, key }),
      );
      const app = provided ? createElement(Provider, { client: provided }, probes) : probes;
      return createElement(strict ? StrictMode : Fragment, null, app);
    };
    const { rerender, unmount } = render(tree(props));
    return { setProps: (next) => rerender(tree(next)), unmount };
  },
};
