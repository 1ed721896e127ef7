import "@angular/compiler";
import { Component } from "@angular/core";
import { bootstrapApplication } from "@angular/platform-browser";
import { provideServerRendering, renderApplication } from "@angular/platform-server";
import { create } from "headgate/angular";
import { cachePlugin, invalidationPlugin } from "headgate/plugins";
import { expect, test } from "vitest";
import { setUp } from "../support/api";

const orders = (api) => api("orders").GET();

function start(answer = "fetched") {
  const plugins = [cachePlugin({ staleTime: Infinity }), invalidationPlugin()];
  const { client } = setUp(plugins, { answer: () => answer });
  client.setData(orders, "someone's");
  return { client, ...create(client) };
}

function render(apis, providers = []) {
  class App {
    reads = apis.map(({ injectRead }) => injectRead(orders));
  }
  const template = "@for (read of reads; track $index) {<p>{{ read.data() }}</p>}";
  Component({ selector: "app-root", template })(App);
  return renderApplication(
    (context) =>
      bootstrapApplication(App, { providers: [provideServerRendering(), providers] }, context),
    { document: "<app-root></app-root>" },
  );
}

test("with no provider, a render gets its own fork and transfers its data", async () => {
  const api = start();
  const html = await render([api]);
  expect(html).toContain("<p>fetched</p>");
  expect(html).toContain("GET orders");
  expect(html).not.toContain("someone");
  expect(() => api.invalidate("orders")).toThrow(/injectClient\(\)\.invalidate/);
});

test("providing the shared client itself still shows nothing of its store", async () => {
  const api = start();
  expect(await render([api], [api.provideClient(() => api.client)])).not.toContain("someone");
  expect(api.client.peek(orders)).toBe("someone's");
});

test("a provided fork ends with the render", async () => {
  const api = start();
  const fork = api.client.fork();
  await render([api], [api.provideClient(() => fork)]);
  expect((await fork.api("orders").GET()).error.message).toMatch(/disposed/);
});

test.each([{ transfer: false }, { filter: () => false }])(
  "%o keeps data out of the state",
  async (options) => {
    const api = start();
    const html = await render([api], [api.provideClient(() => api.client.fork(), options)]);
    expect(html).toContain("<p>fetched</p>");
    expect(html).not.toContain("GET orders");
  },
);

test("two clients with one base URL transfer nothing until they are named apart", async () => {
  const apis = [start("shop"), start("admin")];
  expect(await render(apis)).not.toContain("GET orders");
  const named = apis[1].provideClient(() => apis[1].client.fork(), { transfer: "admin" });
  expect((await render(apis, [named])).match(/GET orders/g)).toHaveLength(2);
});
