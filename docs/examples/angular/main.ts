// The demo compiles its templates in the browser. An app built by the Angular CLI leaves this out.
import "@angular/compiler";
import { bootstrapApplication } from "@angular/platform-browser";
import { mountDevtools } from "headgate/devtools";
import { mountPanel } from "../panel";
import { followChanges } from "../common/changes";
import { client } from "../common/client";
import { ignoreDoubleClicks } from "../common/double-click";
import { App } from "./app";

mountPanel();
mountDevtools(client);
followChanges();
ignoreDoubleClicks();
await bootstrapApplication(App);
