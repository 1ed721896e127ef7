import { defineProject } from "vitest/config";
import { alias, root } from "../support/vite.ts";

export type AdapterName = "react19" | "react18" | "angular" | "angular-zones";

declare module "vitest" {
  interface ProvidedContext {
    adapter: AdapterName;
  }
}

const react18 = {
  find: /^(react|react-dom|@testing-library\/react)(\/.*)?$/,
  replacement: `${root}test/react18/node_modules/$1$2`,
};

/** The shared suite, and the tests of one framework, run against `name`. */
export function adapterProject(name: AdapterName) {
  const framework = name.startsWith("react") ? "react" : "angular";
  return defineProject({
    resolve: { alias: name === "react18" ? [...alias, react18] : alias },
    test: {
      name,
      provide: { adapter: name },
      include: ["*.test.ts", `${framework}/*.test.{ts,tsx}`],
      environment: "happy-dom",
      globalSetup: name === "react18" ? ["../react18/install.ts"] : [],
      setupFiles: framework === "angular" ? ["harness/angular-setup.ts"] : [],
      testTimeout: 30_000,
      hookTimeout: 120_000,
    },
  });
}
