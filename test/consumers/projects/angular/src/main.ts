import { provideHttpClient } from "@angular/common/http";
import { Component, input, provideBrowserGlobalErrorListeners, signal } from "@angular/core";
import { bootstrapApplication } from "@angular/platform-browser";
import { fromLink } from "headgate";
import { create } from "headgate/angular";
import { httpClientTransport } from "headgate/angular/http";
import { client } from "../client";

const { injectRead, injectWrite, injectPages, provideClient } = create(client);

@Component({ selector: "app-detail", template: `<h2>{{ order.data()?.item }}</h2>` })
export class Detail {
  id = input.required<number>();
  order = injectRead((api) => api("orders/:id").GET({ params: { id: this.id() } }), {
    staleTime: 600_000,
  });
}

@Component({
  selector: "app-archive",
  template: `
    <output>{{ posts.data()?.join() }}</output>
    <button [disabled]="!posts.canFetchNext()" (click)="posts.fetchNext()">More</button>
  `,
})
export class Archive {
  posts = injectPages((api) => api("archive").GET(), {
    next: fromLink("next"),
    items: (page) => page.map((post) => post.id),
  });
}

@Component({
  selector: "app-root",
  imports: [Archive, Detail],
  template: `
    <h1>{{ count.data() }} orders</h1>
    @if (orders.error(); as error) {
      <p role="alert">{{ error.message }}</p>
    }
    <ul>
      @for (order of orders.data(); track order.id) {
        <li (click)="chosen.set(order.id)">{{ order.item }}: {{ order.status }}</li>
      }
    </ul>
    <button [disabled]="add.loading()" (click)="add.trigger({ body: { item } })">Add</button>
    @if (chosen(); as id) {
      <app-detail [id]="id" />
    }
    @if (showsArchive()) {
      <app-archive />
    } @else {
      <button (click)="showsArchive.set(true)">Archive</button>
    }
  `,
})
export class App {
  item = "Zoë & <b>";
  chosen = signal<number | undefined>(undefined);
  showsArchive = signal(false);
  orders = injectRead((api) => api("orders").GET());
  count = injectRead((api) => api("orders").GET(), { select: (orders) => orders.length });
  add = injectWrite((api) => api("orders").POST);
}

bootstrapApplication(App, {
  providers: [
    provideBrowserGlobalErrorListeners(),
    provideHttpClient(),
    // A fork persists its data only under a scope.
    provideClient(() => client.fork({ scope: "guest", transport: httpClientTransport() })),
  ],
}).catch(console.error);
