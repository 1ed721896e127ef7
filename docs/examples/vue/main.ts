import { mountDevtools } from "headgate/devtools";
import { createApp } from "vue";
import { followChanges } from "../common/changes";
import { client } from "../common/client";
import { mountPanel } from "../panel";
import App from "./App.vue";

mountPanel();
mountDevtools(client);
followChanges();
createApp(App).mount("#app");
