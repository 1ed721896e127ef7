// The demo compiles its templates in the browser. An app built by the Angular CLI leaves this out.
import "@angular/compiler";
import { bootstrapApplication } from "@angular/platform-browser";
import { mountPanel } from "../panel";
import { App } from "./app";

mountPanel();
await bootstrapApplication(App);
