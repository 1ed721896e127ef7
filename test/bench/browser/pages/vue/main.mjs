import { notifyManager, QueryClient, VueQueryPlugin } from "@tanstack/vue-query";
import { createApp, h, nextTick, shallowRef } from "vue";
import { createLoaders, createQueryClient } from "../caches.mjs";
import { exposeCases } from "../cases.mjs";
import floor from "./FloorReader.vue";
import headgate from "./HeadgateReader.vue";
import tanstack from "./TanStackReader.vue";

const { library } = globalThis.settings;
const Reader = { headgate, tanstack, floor }[library];
const queryClient = createQueryClient({ notifyManager, QueryClient });
const shown = shallowRef([]);

createApp({ render: () => shown.value.map((id) => h(Reader, { key: id, id })) })
  .use(VueQueryPlugin, { queryClient })
  .mount("ul");

exposeCases({
  load: createLoaders(queryClient)[library],
  show(ids) {
    shown.value = ids;
    return nextTick();
  },
});
