import { mountDevtools } from "headgate/devtools";
import { mount } from "svelte";
import { followChanges } from "../common/changes";
import { client } from "../common/client";
import { ignoreDoubleClicks } from "../common/double-click";
import { mountPanel } from "../panel";
import App from "./App.svelte";

mountPanel();
mountDevtools(client);
followChanges();
ignoreDoubleClicks();
mount(App, { target: document.getElementById("app")! });
