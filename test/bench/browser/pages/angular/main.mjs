import "@angular/compiler";
import { Component, createComponent, enableProdMode, signal } from "@angular/core";
import { createApplication } from "@angular/platform-browser";
import {
  injectQuery,
  notifyManager,
  provideTanStackQuery,
  QueryClient,
} from "@tanstack/angular-query-experimental";
import { createInjectRead } from "headgate/angular";
import { client, createLoaders, createQueryClient, items, loadItem, queryOf } from "../caches.mjs";
import { exposeCases } from "../cases.mjs";

const { library } = globalThis.settings;
const queryClient = createQueryClient({ notifyManager, QueryClient });
const injectRead = createInjectRead(client);
const injectItem = {
  headgate: (id) => injectRead((api) => api("items/:id").GET({ params: { id } })).data,
  tanstack: (id) => injectQuery(() => queryOf(id)).data,
  floor(id) {
    const data = signal(items.get(id));
    if (!data()) void loadItem(id).then(data.set);
    return data;
  },
}[library];

const shown = signal([]);
// Readers are made in order, and inputs would need the compiler's build step.
let created = 0;
const Reader = Component({ selector: "li", template: "{{ data()?.name }}" })(
  class {
    data = injectItem(shown()[created++]);
  },
);
const App = Component({
  selector: "ul",
  imports: [Reader],
  template: "@for (id of shown(); track id) {<li></li>}",
})(
  class {
    shown = shown;
  },
);

enableProdMode();
// Compiles the reader now, as a build would have.
void Reader.ɵcmp;
const starting = createApplication({ providers: [provideTanStackQuery(queryClient)] });
void starting.then((application) => {
  const hostElement = document.querySelector("ul");
  const { hostView } = createComponent(App, {
    environmentInjector: application.injector,
    hostElement,
  });
  application.attachView(hostView);
  application.tick();
  exposeCases({
    load: createLoaders(queryClient)[library],
    show(ids) {
      created = 0;
      shown.set(ids);
      application.tick();
    },
  });
});
