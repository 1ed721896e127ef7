import { notifyManager, QueryClient } from "@tanstack/svelte-query";
import { flushSync, mount } from "svelte";
import { createLoaders, createQueryClient } from "../caches.mjs";
import { exposeCases } from "../cases.mjs";
import App from "./App.svelte";
import floor from "./FloorReader.svelte";
import headgate from "./HeadgateReader.svelte";
import tanstack from "./TanStackReader.svelte";

const { library } = globalThis.settings;
const Reader = { headgate, tanstack, floor }[library];
const queryClient = createQueryClient({ notifyManager, QueryClient });
const app = mount(App, { target: document.querySelector("ul"), props: { Reader, queryClient } });

exposeCases({
  load: createLoaders(queryClient)[library],
  show: (ids) => flushSync(() => app.show(ids)),
});
