// Minified and gzipped bytes of the same small app on each stack.
import { fileURLToPath } from "node:url";
import { apps, measure } from "../../size/measure.mjs";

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
const ours = {
  "Headgate's client and four plugins": apps.client,
  "with useRead and useWrite": apps.hooks,
  "with all of React's create": apps.create,
};
for (const [name, app] of Object.entries(ours))
  console.log(`     ${name}: ${(await measure(app, root)).bytes}`);
