import type { Browser, BrowserContext } from "playwright-core";
import { afterAll, afterEach, beforeAll, beforeEach, expect } from "vitest";
import { launchChromium } from "../support/chromium";
import { holdSockets, type Sockets } from "./sockets";
import { startDemo } from "./start";
import { Tab } from "./tab";

/**
 * Gives a suite one server, and each test a fresh browser profile. Sockets stay connecting until
 * the test releases them, since their refetches would hide a fault.
 */
export function setUpDemo() {
  let browser: Browser;
  let context: BrowserContext;
  const tabs: Tab[] = [];
  const fixture = {
    server: undefined as unknown as Awaited<ReturnType<typeof startDemo>>,
    sockets: undefined as unknown as Sockets,
    async open(app: string, route = "") {
      const tab = await Tab.open(context, `${fixture.server.url}/${app}/#/${route}`);
      tabs.push(tab);
      return tab;
    },
  };

  beforeAll(async () => {
    await Promise.all([
      startDemo().then((started) => (fixture.server = started)),
      launchChromium().then((launched) => (browser = launched)),
    ]);
  });

  afterAll(async () => {
    await Promise.all([browser?.close(), fixture.server?.stop()]);
  });

  beforeEach(async () => {
    await fixture.server.patch("control/conditions", { latency: 0, failureRate: 0, rateLimit: 0 });
    context = await browser.newContext({ viewport: { width: 1280, height: 720 } });
    fixture.sockets = await holdSockets(context);
  });

  afterEach(async () => {
    await context.close();
    expect(tabs.splice(0).flatMap((tab) => tab.complaints)).toEqual([]);
    expect(fixture.server.output()).not.toMatch(/error/i);
  });

  return fixture;
}
