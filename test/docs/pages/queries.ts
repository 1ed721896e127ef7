import { expect } from "vitest";
import type { PageSetup } from "../setup";

const SHOWN = { OpenOrders: "2", FirstItem: "Tea", Basket: "Tea, Cocoa" };

export default {
  after({ exports }) {
    for (const [name, text] of Object.entries(SHOWN)) {
      if (exports[name]) expect(document.body.textContent).toBe(text);
    }
  },
} satisfies PageSetup;
