// Minified and gzipped bytes of a client with a read and a write hook, without the framework.
import { gzipSync } from "node:zlib";
import { apps } from "../../size/measure.mjs";
import { bundle } from "./browser.mjs";

const peers = {
  vue: "QueryClient, VueQueryPlugin, useMutation, useQuery",
  svelte: "QueryClient, QueryClientProvider, createMutation, createQuery",
};

for (const [framework, names] of Object.entries(peers)) {
  const stacks = {
    "Headgate's client, four plugins, useRead and useWrite": `${apps.client}
      import { createUseRead, createUseWrite } from "headgate/${framework}";
      export const useRead = createUseRead(client), useWrite = createUseWrite(client);`,
    "TanStack Query with openapi-fetch": `export { default as createClient } from "openapi-fetch";
      export { ${names} } from "@tanstack/${framework}-query";`,
  };
  for (const [name, contents] of Object.entries(stacks)) {
    const stdin = { contents, resolveDir: import.meta.dirname };
    const text = await bundle({ stdin, external: [framework] });
    console.log(`     ${framework}, ${name}: ${gzipSync(text, { level: 9 }).length}`);
  }
}
