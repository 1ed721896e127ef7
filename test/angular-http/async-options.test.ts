import "@angular/compiler";
import { TestBed } from "@angular/core/testing";
import { BrowserTestingModule } from "@angular/platform-browser/testing";
import { platformServer, ServerModule } from "@angular/platform-server";
import { Headgate } from "headgate";
import { create } from "headgate/angular";
import { createFakeServer } from "headgate/testing";
import { expect, it } from "vitest";

TestBed.initTestEnvironment([BrowserTestingModule, ServerModule], platformServer());

it("refuses an async options function, whose options would be lost", () => {
  const fetch = createFakeServer("/api", {});
  const { injectRead } = create(new Headgate("/api", { fetch }));
  const options = (async () => ({ enabled: false })) as never;
  const read = () => injectRead((api) => api("orders").GET(), options).data();
  expect(() => TestBed.runInInjectionContext(read)).toThrow("options function must be synchronous");
  TestBed.resetTestingModule();
  expect(fetch.requests).toEqual([]);
});
