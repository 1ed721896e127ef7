// Minified and gzipped bytes of the same small app on each stack.
import { fileURLToPath } from "node:url";
import { apps, measure } from "../../size/measure.mjs";
import { report } from "../flow/harness.mjs";

const root = fileURLToPath(new URL("../../../", import.meta.url));
const here = fileURLToPath(new URL(".", import.meta.url));
const httpClient = `export { default as createClient } from "openapi-fetch";`;
const peers = {
  "TanStack Query with openapi-fetch": `${httpClient}
    export { QueryClient, QueryClientProvider, useMutation, useQuery } from "@tanstack/react-query";`,
  "SWR with openapi-fetch": `${httpClient}
    export { default as useSWR } from "swr";
    export { default as useSWRMutation } from "swr/mutation";`,
};

for (const [name, app] of Object.entries(peers))
  console.log(`     ${name}: ${(await measure(app, here)).bytes}`);
console.log(`     Headgate's client and four plugins: ${(await measure(apps.client, root)).bytes}`);
report("with useRead and useWrite", (await measure(apps.hooks, root)).bytes, { most: 9400 });
report("with all of React's create", (await measure(apps.create, root)).bytes, { most: 15_000 });
