import "@angular/compiler";
import { Component } from "@angular/core";
import { bootstrapApplication } from "@angular/platform-browser";
import { provideServerRendering, renderApplication } from "@angular/platform-server";
import { createInjectOutbox, createProvideClient } from "headgate/angular";
import { memoryBackend } from "headgate/backends";
import { outboxPlugin } from "headgate/plugins";
import { expect, test } from "vitest";
import { setUp } from "../../../support/api";

test("an Angular server renders an empty list", async () => {
  const plugin = outboxPlugin({ backend: memoryBackend(), routes: { "POST orders": {} } });
  const { client } = setUp([plugin], { scope: "ann" });
  await new Promise((onQueued) => void client.api("orders").POST({ body: {}, onQueued }));
  const injectOutbox = createInjectOutbox(client);
  class App {
    list = injectOutbox();
  }
  Component({ selector: "app-root", template: "<p>{{ list().length }} waiting</p>" })(App);
  const providers = [
    provideServerRendering(),
    createProvideClient(client)(() => client.fork({ scope: "ann" })),
  ];
  const html = await renderApplication(
    (context) => bootstrapApplication(App, { providers }, context),
    { document: "<app-root></app-root>" },
  );
  expect(html).toContain("<p>0 waiting</p>");
  expect(await client.outbox.list()).toHaveLength(1);
});
