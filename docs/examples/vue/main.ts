import { mountDevtools } from "headgate/devtools";
import { createApp } from "vue";
import { followChanges } from "../common/changes";
import { client } from "../common/client";
import { ignoreDoubleClicks } from "../common/double-click";
import { mountPanel } from "../panel";
import App from "./App.vue";

mountPanel();
mountDevtools(client);
followChanges();
ignoreDoubleClicks();
createApp(App).mount("#app");
