import { svelte } from "@sveltejs/vite-plugin-svelte";
import { defineProject } from "vitest/config";
import { alias, root } from "../support/vite.ts";

export type AdapterName =
  "react19" | "react19-2" | "react18" | "angular" | "angular-zones" | "vue" | "svelte";

declare module "vitest" {
  interface ProvidedContext {
    adapter: AdapterName;
  }
}

/** The shared suite, and the tests of one framework, run against `name`. */
export function adapterProject(name: AdapterName) {
  const [framework] = /^[a-z]+/.exec(name)!;
  const isOlderReact = name === "react18" || name === "react19-2";
  const olderReact = {
    find: /^(react|react-dom|@testing-library\/react)(\/.*)?$/,
    replacement: `${root}test/${name}/node_modules/$1$2`,
  };
  const suite = ["*.test.ts", `${framework}/*.test.{ts,tsx}`];
  return defineProject({
    plugins: name === "svelte" ? [svelte({ configFile: false })] : [],
    resolve: {
      alias: isOlderReact ? [...alias, olderReact] : alias,
      // Otherwise Svelte is its server build.
      ...(name === "svelte" && { conditions: ["browser"] }),
    },
    test: {
      name,
      provide: { adapter: name },
      include: name === "react19-2" ? ["react/activity.test.tsx"] : suite,
      // React 18 has no Activity.
      exclude: name === "react18" ? ["react/activity.test.tsx"] : [],
      environment: "happy-dom",
      globalSetup: isOlderReact ? ["../support/install-react.ts"] : [],
      setupFiles: framework === "angular" ? ["harness/angular-setup.ts"] : [],
      testTimeout: 30_000,
      hookTimeout: 120_000,
    },
  });
}
