// esbuild plugins for single-file components, on each framework's own compiler. They leave out styles.
import { readFile } from "node:fs/promises";
import { basename } from "node:path";
import { compile, compileModule } from "svelte/compiler";
import { compileScript, parse } from "vue/compiler-sfc";

/** Compiles `.vue` files that have a `<script setup>`. */
export const vueFiles = ({ dev }) => ({
  name: "vue",
  setup({ onLoad, initialOptions }) {
    initialOptions.define = {
      __VUE_OPTIONS_API__: "false",
      __VUE_PROD_DEVTOOLS__: "false",
      __VUE_PROD_HYDRATION_MISMATCH_DETAILS__: "false",
      ...initialOptions.define,
    };
    onLoad({ filter: /\.vue$/ }, async ({ path }) => {
      const { descriptor, errors } = parse(await readFile(path, "utf8"), { filename: path });
      if (errors.length > 0) throw errors[0];
      const options = { id: basename(path), inlineTemplate: true, isProd: !dev };
      return { contents: compileScript(descriptor, options).content, loader: "ts" };
    });
  },
});

/** Compiles `.svelte` files, and the `.svelte.js` modules that libraries ship. */
export const svelteFiles = ({ dev }) => ({
  name: "svelte",
  setup({ onLoad, initialOptions }) {
    initialOptions.conditions = ["svelte", "module", dev ? "development" : "production"];
    onLoad({ filter: /\.svelte(\.js)?$/ }, async ({ path }) => {
      const compiler = path.endsWith(".js") ? compileModule : compile;
      const { js, warnings } = compiler(await readFile(path, "utf8"), { filename: path, dev });
      const own = path.includes("node_modules") ? [] : warnings;
      return { contents: js.code, warnings: own.map((warning) => ({ text: String(warning) })) };
    });
  },
});
