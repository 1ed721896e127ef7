import * as entry from "headgate/vue";
import { createApp, h, reactive, shallowRef, unref, type App } from "vue";
import type { Driver } from "./driver";

const apps = new Set<App>();

/** Mounts an app that the harness unmounts after the test. What a component throws in `setup` is thrown here. */
export function mountApp(root: Parameters<typeof createApp>[0], install?: (app: App) => void) {
  const app = createApp(root);
  const element = document.body.appendChild(document.createElement("div"));
  const thrown: unknown[] = [];
  app.config.errorHandler = (error) => void thrown.push(error);
  install?.(app);
  apps.add(app);
  app.onUnmount(() => (apps.delete(app), element.remove()));
  app.mount(element);
  app.config.errorHandler = undefined;
  if (thrown.length) throw thrown[0];
  return { app, element };
}

export const driver: Driver = {
  prefix: "createUse",
  modules: [async () => entry],
  unwrap: unref,
  reactive,
  flush() {},

  cleanUp() {
    for (const app of apps) app.unmount();
  },

  mount({ hook, client, provided, copies, props, selector, options, draw }) {
    const current = shallowRef(props);
    const Probe = {
      props: ["own"],
      // For when `setup` has thrown.
      render: () => null,
      setup(given: { own: object }) {
        const returned = hook(
          (api: unknown) => selector(api, given.own),
          () => options(given.own),
        );
        return () => draw(returned);
      },
    };
    const provideClient = entry.createProvideClient(client);
    const { app } = mountApp(
      () => Array.from({ length: copies }, () => h(Probe, { own: current.value })),
      (app) => provided && provideClient(provided, app),
    );
    return { setProps: (next) => (current.value = next), unmount: () => app.unmount() };
  },
};
