import "@angular/compiler";
import { afterNextRender, Component, provideZoneChangeDetection, signal } from "@angular/core";
import { provideClientHydration } from "@angular/platform-browser";
import { create } from "headgate/angular";
import { client, read } from "./client";

export const { injectRead, injectClient, provideClient } = create(client);

export const providers = () => [
  provideClientHydration(),
  "Zone" in globalThis ? provideZoneChangeDetection() : [],
];

export class App {
  client = injectClient();
  profile = injectRead(read("profile"));
  orders = injectRead((api) => this.profile.data() && read("orders")(api));
  live = signal(false);

  constructor() {
    afterNextRender(() => this.live.set(true));
  }
}

Component({
  selector: "app-root",
  template: `
    <p id="profile" [attr.data-live]="live()">{{ profile.data() }}</p>
    @if (orders.loading()) {
      <p id="waiting">waiting</p>
    } @else {
      <p id="orders" [attr.data-live]="live()">{{ orders.data() }}</p>
    }
    <button (click)="client.invalidate('orders')">Refresh</button>
  `,
})(App);
