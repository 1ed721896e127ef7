import { defineConfig } from "vitest/config";
import { alias } from "./test/support/vite.ts";

export const nodeProject = {
  name: "node",
  include: ["test/**/*.test.{ts,tsx}"],
  exclude: ["**/node_modules/**", "test/{adapters,docs,consumers,release}/**"],
};

export default defineConfig({
  resolve: { alias },
  test: {
    testTimeout: 30_000,
    hookTimeout: 120_000,
    projects: [{ extends: true, test: nodeProject }, "test/{adapters,docs}/vitest.*config.ts"],
  },
});
