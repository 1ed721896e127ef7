import { mountDevtools } from "headgate/devtools";
import { mount } from "svelte";
import { followChanges } from "../common/changes";
import { client } from "../common/client";
import { mountPanel } from "../panel";
import App from "./App.svelte";

mountPanel();
mountDevtools(client);
followChanges();
mount(App, { target: document.getElementById("app")! });
