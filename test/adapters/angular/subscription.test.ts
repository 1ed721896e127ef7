import { ApplicationRef, PLATFORM_ID } from "@angular/core";
import { TestBed } from "@angular/core/testing";
import { create } from "headgate/angular";
import { expect, test } from "vitest";
import { createSources } from "../../support/sources";
import { setUp } from "../harness";

test.each([
  ["browser", 1],
  ["server", 0],
])("on a %s it opens %i sources, and leaves the application stable", async (platform, count) => {
  TestBed.configureTestingModule({ providers: [{ provide: PLATFORM_ID, useValue: platform }] });
  const { sources, feed } = createSources();
  const live = TestBed.runInInjectionContext(() =>
    create(setUp().client).injectSubscription(feed, { idleTimeout: 600_000 }),
  );
  TestBed.tick();
  await new Promise((resolve) => setTimeout(resolve));
  await TestBed.inject(ApplicationRef).whenStable();
  expect([sources.length, live.loading()]).toEqual([count, !count]);
});
