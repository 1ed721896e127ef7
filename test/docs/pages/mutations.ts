import { expect } from "vitest";
import type { PageSetup } from "../setup";

export default {
  after({ exports }) {
    if (exports.SavingIndicator) expect(document.body.textContent).toBe("Saved");
  },
} satisfies PageSetup;
