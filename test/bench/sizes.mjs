// Minified and gzipped bytes of the same small app on each stack. It also rewrites the manual's list
// of what each import adds.
import { readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { IMPORT_LIST, measureImports, readmeExample } from "../size/imports.mjs";
import { apps, measure } from "../size/measure.mjs";
import { report } from "./flow/harness.mjs";

const root = resolve(import.meta.dirname, "../..");
const bytesOf = async (app, folder = root) => (await measure(app, folder)).bytes;

const httpClient = `export { default as createClient } from "openapi-fetch";`;
const peers = {
  "TanStack Query with openapi-fetch": `${httpClient}
    export { QueryClient, QueryClientProvider, useMutation, useQuery } from "@tanstack/react-query";`,
  "SWR with openapi-fetch": `${httpClient}
    export { default as useSWR } from "swr";
    export { default as useSWRMutation } from "swr/mutation";`,
};
for (const [name, app] of Object.entries(peers)) {
  console.log(`     ${name}: ${await bytesOf(app, import.meta.dirname)}`);
}

const others = {
  "The README's example": readmeExample().app,
  "The client and four plugins": apps.client,
  "The same with Vue's useRead and useWrite": apps.hooks.replace("/react", "/vue"),
  "The same with Svelte's": apps.hooks.replace("/react", "/svelte"),
  "guardFetch alone": `export { guardFetch } from "headgate/flow";`,
  "createLimiter alone": `export { createLimiter } from "headgate/flow";`,
};
for (const [name, app] of Object.entries(others))
  console.log(`     ${name}: ${await bytesOf(app)}`);

const limited = `${apps.client} export { rateLimitPlugin } from "headgate/plugins";`;
const limiter = (await bytesOf(limited)) - (await bytesOf(apps.client));
report("with React's useRead and useWrite", await bytesOf(apps.hooks), { most: 16_000 });
report("with all of React's create", await bytesOf(apps.create), { most: 29_000 });
report("rateLimitPlugin on top of the four", limiter, { most: 10_000 });

const page = resolve(root, "docs/benchmarks.md");
const rows = (await measureImports(root)).map(
  ([name, kilobytes], index) => `\`${name}\` ${index ? "+" : ""}${kilobytes.toFixed(1)}`,
);
writeFileSync(page, readFileSync(page, "utf8").replace(IMPORT_LIST, `${rows.join(",\n")}.`));
