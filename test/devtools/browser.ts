import type { Browser, Page } from "playwright-core";
import { afterAll, afterEach, beforeAll, beforeEach, expect } from "vitest";
import { launchChromium } from "../support/chromium";
import { serveSite } from "./site";

export const DESKTOP = { width: 1200, height: 700 };
export const PHONE = { width: 390, height: 800 };

/** Gives each test of a suite an empty page, and fails it if the page throws or breaks its policy. */
export function usePage(onPage: (page: Page) => void) {
  let site: Awaited<ReturnType<typeof serveSite>>;
  let browser: Browser;
  let page: Page;
  let faults: string[];

  beforeAll(async () => {
    [site, browser] = await Promise.all([serveSite(), launchChromium()]);
    page = await browser.newPage({ hasTouch: true });
    page.setDefaultTimeout(20_000);
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => faults.push(message.text()));
    onPage(page);
  });

  beforeEach(async () => {
    faults = [];
    await page.setViewportSize(DESKTOP);
    await page.goto(site.url);
  });

  afterEach(() => expect(faults).toEqual([]));

  afterAll(async () => {
    await Promise.all([browser?.close(), site?.close()]);
  });
}

/** Like `expect`, for what a later draw brings about. */
export const eventually = <Value>(read: () => Promise<Value>) =>
  expect.poll(read, { timeout: 20_000 });
