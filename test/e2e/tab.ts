import type { BrowserContext, Page } from "playwright-core";
import { expect } from "vitest";

/** Asserts on a value once it settles, with time to spare for a loaded machine. */
export const eventually = <Value>(read: () => Value | Promise<Value>) =>
  expect.poll(read, { timeout: 25_000, interval: 50 });

/** One of the demo's pages, with a record of its traffic and of what it logs as wrong. */
export class Tab {
  /** Each API request that the browser sent, as `"GET issues/7"`. */
  readonly requests: string[] = [];
  readonly statuses: number[] = [];
  readonly complaints: string[] = [];
  /** Chromium logs every failed response. These are the ones that the test has asked for. */
  expectedStatuses: number[] = [];

  constructor(readonly page: Page) {
    page.setDefaultTimeout(25_000);
    page.on("request", (request) => {
      const path = request.url().split("/api/")[1];
      if (path) this.requests.push(`${request.method()} ${path}`);
    });
    page.on("websocket", (socket) => this.requests.push(`GET ${socket.url().split("/api/")[1]}`));
    page.on("response", (response) => this.statuses.push(response.status()));
    page.on("pageerror", (error) => this.complaints.push(String(error.stack)));
    page.on("console", (message) => {
      const status = /^Failed to load resource: .* status of (\d+)/.exec(message.text())?.[1];
      if (this.expectedStatuses.includes(Number(status))) return;
      if (["error", "warning"].includes(message.type())) this.complaints.push(message.text());
    });
  }

  static async open(context: BrowserContext, url: string) {
    const tab = new Tab(await context.newPage());
    await tab.page.addInitScript(() => {
      // Playwright reports no event for a socket's opening.
      const onOpen = () => Object.assign(window, { hasSocketOpened: true });
      window.WebSocket = class extends WebSocket {
        constructor(url: string | URL, protocols?: string | string[]) {
          super(url, protocols);
          this.addEventListener("open", onOpen);
        }
      };
    });
    await tab.page.goto(url);
    return tab;
  }

  get rows() {
    return this.page.locator("main a.row");
  }

  button(name: string | RegExp) {
    return this.page.getByRole("button", { name });
  }

  link(name: string | RegExp) {
    return this.page.getByRole("link", { name });
  }

  sent(start: string) {
    return this.requests.filter((request) => request.startsWith(start));
  }

  /** Waits until the page hears of changes, and so has invalidated what it read before. */
  async socketOpened() {
    await eventually(() => this.page.evaluate(() => "hasSocketOpened" in window)).toBe(true);
  }

  /** A figure under the panel's chart. */
  async total(name: "calls" | "sent" | "refused" | "cached" | "joined" | "limited") {
    return Number((await this.page.locator(`#${name}`).innerText()).replaceAll(",", ""));
  }

  /** Moves one of the panel's sliders, and waits until the server has it. */
  async slide(label: string, value: number) {
    await Promise.all([
      this.page.waitForResponse(
        (response) =>
          response.request().method() === "PATCH" && response.url().includes("/control/"),
      ),
      this.page.getByLabel(label).fill(String(value)),
    ]);
  }

  /** Presses one of the panel's buttons, and returns its report. */
  async experiment(name: string) {
    await this.button(name).click();
    const output = this.button(name).locator("+ output:not([aria-busy])");
    return output.innerText();
  }

  async createIssue(title: string) {
    await this.link("New issue").click();
    await this.page.getByLabel("Title").fill(title);
    await this.button("Create issue").click();
  }

  /** How many responses the page's IndexedDB holds. */
  storedEntries() {
    return this.page.evaluate(async () => {
      const settled = <Value>(request: IDBRequest<Value>) =>
        new Promise<Value>((resolve) => (request.onsuccess = () => resolve(request.result)));
      let count = 0;
      for (const { name } of await indexedDB.databases()) {
        const database = await settled(indexedDB.open(name!));
        const keys = await settled(
          database.transaction("records").objectStore("records").getAllKeys(),
        );
        database.close();
        count += keys.filter((key) => String(key).includes(":entry:")).length;
      }
      return count;
    });
  }

  /** Holds back the requests that match until the returned function is called. */
  async hold(method: string, url: RegExp) {
    let release!: () => void;
    const released = new Promise<void>((resolve) => (release = resolve));
    await this.page.route(url, async (route) => {
      if (route.request().method() === method) await released;
      await route.continue();
    });
    return release;
  }

  /** Fails the requests that match until the returned function is called. A 400 is not retried. */
  async fail(method: string, url: RegExp, message = "That did not work.") {
    let isFailing = true;
    this.expectedStatuses.push(400);
    await this.page.route(url, (route) =>
      isFailing && route.request().method() === method
        ? route.fulfill({ status: 400, json: { message } })
        : route.fallback(),
    );
    return () => void (isFailing = false);
  }

  /** Picks a small file on an issue's page. */
  upload(name: string) {
    const file = { name, mimeType: "text/plain", buffer: Buffer.alloc(2000) };
    return this.page.getByLabel("Choose files").setInputFiles(file);
  }

  /** Records each text that the elements ever hold, or each value if they are progress bars. */
  async record(selector: string) {
    const seen = await this.page.evaluateHandle((selector) => {
      const seen = new Set<string>();
      const look = () => {
        for (const element of document.querySelectorAll(selector)) {
          const isBar = element instanceof HTMLProgressElement;
          seen.add(isBar ? `${element.ariaLabel} ${element.position}` : element.textContent.trim());
        }
      };
      const everything = { subtree: true, childList: true, attributes: true, characterData: true };
      new MutationObserver(look).observe(document.body, everything);
      return seen;
    }, selector);
    return () => seen.evaluate((seen) => [...seen]);
  }
}
