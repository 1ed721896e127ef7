import { defineProject } from "vitest/config";
import { alias } from "../support/vite.ts";

export default defineProject({
  resolve: { alias },
  test: {
    name: "docs",
    include: ["*.test.ts"],
    testTimeout: 60_000,
    hookTimeout: 300_000,
  },
});
