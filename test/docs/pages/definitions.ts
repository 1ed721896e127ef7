import { expect } from "vitest";
import type { PageSetup } from "../setup";

const SHOWN = { App: "Cocoa", FirstItem: "Tea", Items: "Tea, Coffee, Cocoa" };
let requests = 0;

export default {
  routes(api) {
    requests = 0;
    api.use((_, next) => (requests++, next()));
  },
  after({ exports }) {
    for (const [name, text] of Object.entries(SHOWN)) {
      if (exports[name]) expect(document.body.textContent).toBe(text);
    }
    if (exports.App) expect(requests).toBe(1);
  },
} satisfies PageSetup;
