import { expect } from "vitest";
import type { PageSetup } from "../setup";

const text = () => document.body.textContent;
const shows = (expected: string) => expect.poll(text, { timeout: 30_000 }).toContain(expected);
const click = () => document.querySelector("button")!.click();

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
  Awaited: () => shows("Cocoa"),
  async Selected() {
    await shows("Cocoa");
    click();
    await shows("Tea");
  },
};

export default {
  async after({ name = "" }) {
    const component = /^(\w+)\.(vue|svelte)$/.exec(name)?.[1];
    if (component) await CHECKS[component]!();
  },
} satisfies PageSetup;
