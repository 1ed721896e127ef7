import { build } from "esbuild";
import { gzipSync } from "node:zlib";

const client = `
  import { Headgate } from "headgate";
  import { cachePlugin, deduplicationPlugin, invalidationPlugin, retryPlugin } from "headgate/plugins";
  export const client = new Headgate("/api").use([
    cachePlugin(), deduplicationPlugin(), invalidationPlugin(), retryPlugin(),
  ]);`;

/** Small apps whose bundles are measured. */
export const apps = {
  client,
  hooks: `${client}
    import { createUseRead, createUseWrite } from "headgate/react";
    export const useRead = createUseRead(client), useWrite = createUseWrite(client);`,
  create: `${client}
    import { create } from "headgate/react";
    export const hooks = create(client);`,
};

/** Bundles `contents` for a browser as an app in `folder` would, leaving out the frameworks. */
export async function measure(contents, folder) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: folder, loader: "tsx" },
    // Without this, the repository's own paths would lead to the source instead of the package.
    tsconfigRaw: {},
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    external: ["react", "@angular/*", "rxjs", "vue", "svelte", "@opentelemetry/api"],
    define: { "process.env.NODE_ENV": '"production"' },
    write: false,
    logLevel: "error",
  });
  const [{ text }] = outputFiles;
  return { text, bytes: gzipSync(text, { level: 9 }).length };
}
