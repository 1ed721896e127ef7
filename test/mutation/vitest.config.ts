import { defineConfig } from "vitest/config";
import { alias, root } from "../support/vite.ts";

/** Only quick tests in virtual time, because they run again for every mutant. */
export default defineConfig({
  root,
  resolve: { alias },
  test: {
    testTimeout: 30_000,
    isolate: false,
    include: [
      "test/core/{chain,races,observers,reads,store}*.test.ts",
      "test/plugins/{deduplication,invalidation,optimistic,prefetch,rate-limit}*.test.ts",
      "test/flow/limiter/*.test.ts",
    ],
  },
});
