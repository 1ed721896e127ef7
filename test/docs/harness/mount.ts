import type { Type } from "@angular/core";
import type { ComponentType } from "react";
import type { Component as SvelteComponent } from "svelte";
import type { App, Component } from "vue";
import type { PageSetup } from "../setup";

/** Mounts one component and lets it load. `settle` resolves once no request is in flight. */
export type Mount = (component: unknown, settle: () => Promise<void>) => Promise<void>;

export async function loadReact(): Promise<{ mount: Mount; unmount(): void }> {
  const { createElement, Suspense } = await import("react");
  const { act, cleanup, render } = await import("@testing-library/react/pure");
  return {
    async mount(component, settle) {
      const element = createElement(component as ComponentType);
      await act(async () => void render(createElement(Suspense, null, element)));
      // A second round lets reads that depend on the first ones load too.
      await act(settle);
      await act(settle);
    },
    unmount: cleanup,
  };
}

export async function loadAngular(setup: PageSetup): Promise<{ mount: Mount; unmount(): void }> {
  await import("@angular/compiler");
  const { provideZonelessChangeDetection } = await import("@angular/core");
  const { TestBed } = await import("@angular/core/testing");
  const browser = await import("@angular/platform-browser/testing");
  if (!TestBed.platform) {
    TestBed.initTestEnvironment(browser.BrowserTestingModule, browser.platformBrowserTesting());
  }
  return {
    async mount(component, settle) {
      const providers = [provideZonelessChangeDetection(), ...((await setup.providers?.()) ?? [])];
      TestBed.resetTestingModule().configureTestingModule({
        providers,
        errorOnUnknownElements: true,
        errorOnUnknownProperties: true,
      });
      const fixture = TestBed.createComponent(component as Type<unknown>);
      for (let round = 0; round < 2; round++) {
        fixture.detectChanges();
        await settle();
      }
      fixture.detectChanges();
    },
    unmount: () => void TestBed.resetTestingModule(),
  };
}

export async function loadVue(): Promise<{ mount: Mount; unmount(): void }> {
  const { createApp, h, Suspense } = await import("vue");
  const apps: App[] = [];
  return {
    async mount(component, settle) {
      const app = createApp(() => h(Suspense, () => h(component as Component)));
      // Vue only warns of a name that a template lacks.
      app.config.warnHandler = (message) => console.error(message);
      app.config.errorHandler = (error) => console.error(error);
      apps.push(app);
      app.mount(document.body.appendChild(document.createElement("div")));
      await settle();
    },
    unmount: () => apps.forEach((app) => app.unmount()),
  };
}

export async function loadSvelte(): Promise<{ mount: Mount; unmount(): void }> {
  const { flushSync, mount, unmount } = await import("svelte");
  const mounted: object[] = [];
  return {
    async mount(component, settle) {
      mounted.push(mount(component as SvelteComponent, { target: document.body }));
      flushSync();
      await settle();
    },
    unmount: () => mounted.forEach((each) => void unmount(each)),
  };
}
