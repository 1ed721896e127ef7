import { expect } from "vitest";
import type { PageSetup } from "../setup";

const text = () => document.body.textContent;
const shows = (expected: string) => expect.poll(text, { timeout: 30_000 }).toContain(expected);
const click = () => document.querySelector("button")!.click();
let requests: string[] = [];

/** What to do with each component. The Vue and the Svelte page give them the same names. */
const CHECKS: Record<string, () => Promise<unknown>> = {
  async Orders() {
    await shows("Cocoa");
    click();
    await shows("Mate");
  },
  async Order() {
    await shows("Tea");
    click();
    await shows("Coffee");
  },
  async Ship() {
    click();
    await shows("Shipped");
  },
  async OrderLink() {
    expect(requests).toEqual([]);
    document.querySelector("a")!.focus();
    await expect.poll(() => requests, { timeout: 30_000 }).toEqual(["GET /orders/7"]);
  },
  Awaited: () => shows("Cocoa"),
  Items: () => shows("Tea, Cocoa"),
  async Selected() {
    await shows("Cocoa");
    click();
    await shows("Tea");
  },
  async Story() {
    await shows("Sample");
    expect(requests).toEqual([]);
  },
};

export default {
  routes(api) {
    requests = [];
    api.use(({ req }, next) => (requests.push(`${req.method} ${req.path}`), next()));
  },
  async after({ name = "" }) {
    const component = /^(\w+)\.(vue|svelte)$/.exec(name)?.[1];
    if (component) await CHECKS[component]!();
  },
} satisfies PageSetup;
