import { App, provideClient, providers } from "./angular";
import { bootstrapApplication } from "@angular/platform-browser";
import { provideServerRendering, renderApplication } from "@angular/platform-server";
import { forkFor } from "./client";

const document =
  '<!doctype html><link rel="icon" href="data:,"><body><app-root></app-root><script type="module" src="/app.js"></script>';

export async function render(origin, cookie, response) {
  const own = [provideServerRendering(), provideClient(() => forkFor(origin, cookie))];
  const bootstrap = (context) =>
    bootstrapApplication(App, { providers: [providers(), own] }, context);
  response.end(await renderApplication(bootstrap, { document }));
}
