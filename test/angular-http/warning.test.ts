// @vitest-environment happy-dom
import "@angular/compiler";
import { HttpResponse, provideHttpClient, withInterceptors } from "@angular/common/http";
import { createEnvironmentInjector, EnvironmentInjector, PLATFORM_ID } from "@angular/core";
import { TestBed } from "@angular/core/testing";
import { BrowserTestingModule, platformBrowserTesting } from "@angular/platform-browser/testing";
import { firstValueFrom, of } from "rxjs";
import { afterEach, beforeEach, expect, test, vi, type MockInstance } from "vitest";

TestBed.initTestEnvironment(BrowserTestingModule, platformBrowserTesting());

const orders = (api) => api("orders").GET();
const fetch = async () => Response.json("fetched");
const interceptor = () => of(new HttpResponse({ body: "intercepted" }));

let warn: MockInstance;
beforeEach(() => {
  // A warning is logged once, so each test loads the library anew.
  vi.resetModules();
  warn = vi.spyOn(console, "warn").mockImplementation(() => {});
});
afterEach(() => {
  TestBed.resetTestingModule();
  warn.mockRestore();
  vi.unstubAllEnvs();
});

async function start({ hasTransport = true, providers = [] as unknown[] } = {}) {
  const { Headgate } = await import("headgate");
  const { recommendedPlugins } = await import("headgate/plugins");
  const { create } = await import("headgate/angular");
  const { httpClientTransport } = await import("headgate/angular/http");
  const { fromCall } = await import("headgate/angular/rxjs");
  const client = new Headgate("/api", { fetch }).use(recommendedPlugins());
  const data = create(client);
  const withTransport = data.provideClient(() => client.fork({ transport: httpClientTransport() }));
  TestBed.configureTestingModule({
    providers: [
      provideHttpClient(withInterceptors([interceptor])),
      hasTransport ? withTransport : data.provideClient(() => client),
      providers,
    ],
  });
  const provided = TestBed.runInInjectionContext(() => data.injectClient());
  return { ...data, client, provided, withTransport, fromCall };
}

test.each([
  ["a read", ({ client }) => orders(client.api)],
  ["a write", ({ client }) => client.api("orders").POST()],
  ["client.read", ({ client }) => client.read(orders)],
  ["client.prefetch", ({ client }) => client.prefetch(orders)],
  ["fromCall", ({ client, fromCall }) => firstValueFrom(fromCall(client, orders))],
])("%s on the module-level client warns once", async (_, call) => {
  const app = await start();
  await call(app);
  await call(app);
  expect(warn.mock.calls).toEqual([
    [expect.stringMatching(/module-level client skips.*interceptors.*injectClient\(\)/)],
  ]);
});

test("it warns in a server render", async () => {
  const { client } = await start({ providers: [{ provide: PLATFORM_ID, useValue: "server" }] });
  await orders(client.api);
  expect(warn).toHaveBeenCalledOnce();
});

test("what follows the provided client is silent", async () => {
  const { client, provided, prefetch, invalidate, injectRead, injectWrite } = await start();
  const defined = client.define(orders);
  const [read, write] = TestBed.runInInjectionContext(() => [
    injectRead(defined),
    injectWrite((api) => api("orders").POST),
  ]);
  const results = [
    await prefetch(defined),
    await read.trigger(),
    await write.trigger(),
    await orders(provided.api),
  ];
  await invalidate(defined);
  expect(results.map(({ data }) => data)).toEqual(Array(4).fill("intercepted"));
  expect(warn).not.toHaveBeenCalled();
});

test("calls that were never meant for HttpClient are silent", async () => {
  const { client } = await start();
  await client.api.read(["count"], () => 1);
  await client.api("orders").GET({ transport: fetch });
  await client.api("orders").GET({ responseType: "stream" });
  await orders(client.fork().api);
  expect(warn).not.toHaveBeenCalled();
});

test("it is silent if only a nested provider has the transport", async () => {
  const { prefetch, injectClient, withTransport } = await start({ hasTransport: false });
  const injector = createEnvironmentInjector([withTransport], TestBed.inject(EnvironmentInjector));
  injectClient({ injector });
  await prefetch(orders);
  expect(warn).not.toHaveBeenCalled();
});

test("it ends with the app", async () => {
  const { client } = await start();
  TestBed.resetTestingModule();
  await orders(client.api);
  expect(warn).not.toHaveBeenCalled();
});

test("production is silent", async () => {
  vi.stubEnv("NODE_ENV", "production");
  const { client } = await start();
  await orders(client.api);
  expect(warn).not.toHaveBeenCalled();
});
