import js from "@eslint/js";
import reactHooks from "eslint-plugin-react-hooks";
import typescript from "typescript-eslint";

const source = ["{core,plugins,react,angular,vue,svelte}/**/*.ts"];
const forbid = (files, regex, message) => ({
  files,
  rules: { "no-restricted-imports": ["error", { patterns: [{ regex, message }] }] },
});

/** The folders of the core, and the others that each may import. Types count too. */
const CORE_LAYERS = {
  platform: [],
  schema: [],
  storage: ["platform"],
  call: ["platform", "schema"],
  identity: ["platform", "call"],
  cache: ["platform", "call", "identity"],
  pipeline: ["platform", "schema", "call", "cache", "identity"],
  http: ["platform", "schema", "call", "cache", "identity", "pipeline"],
  function: ["platform", "call", "identity", "pipeline", "http"],
  flow: ["platform", "storage", "cache", "identity", "http"],
  client: ["platform", "schema", "call", "cache", "identity", "pipeline", "http", "function"],
  ssr: ["platform", "storage", "cache", "identity", "client"],
  observers: [
    "platform",
    "schema",
    "call",
    "cache",
    "pipeline",
    "http",
    "function",
    "flow",
    "client",
    "ssr",
  ],
  adapters: ["platform", "schema", "call", "pipeline", "client", "observers"],
  deprecated: ["platform", "call", "cache", "identity", "pipeline", "http", "flow", "client"],
};
const OUTSIDE_CORE =
  "^headgate|^node:|^react|^@angular|^vue|^svelte|/(plugins|react|angular|vue|svelte)(/|$)";
const OUTSIDE_ENTRIES =
  "\\.\\./(core(?!/internal$)|plugins|react|angular|vue|svelte)(/|$)|^headgate/(?!(kit|flow)$)";
const ENTRIES_ONLY =
  "Import the core through headgate, headgate/kit, headgate/flow or core/internal.";
const NOT_SHARED = "(?!internal/|priorities$|\\.\\./core/internal$)";
const OWN_FOLDER_ONLY = `${ENTRIES_ONLY} What plugins share belongs in plugins/internal.`;

export default typescript.config(
  {
    ignores: [
      "**/{dist,node_modules,coverage,reports,.generated,.stryker-tmp,.angular,.next,.nuxt,.output,.svelte-kit}/",
    ],
  },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    rules: {
      "no-undef": "off",
      "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true }],
      // Plugins add options by merging into interfaces that start empty.
      "@typescript-eslint/no-empty-object-type": "off",
    },
  },
  {
    files: source,
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "max-lines": ["error", 400],
      "no-sequences": ["error", { allowInParentheses: false }],
      "no-cond-assign": ["error", "always"],
      "no-multi-assign": "error",
      "no-nested-ternary": "error",
      "no-restricted-syntax": [
        "error",
        {
          selector: "ForStatement > .update CallExpression, ForStatement > CallExpression.update",
          message: "Turbopack misses an import in a for loop's update clause. Use a while loop.",
        },
      ],
    },
  },
  {
    files: source,
    ignores: ["core/platform/time.ts"],
    rules: {
      "no-restricted-globals": [
        "error",
        ...["setTimeout", "setInterval", "performance"].map((name) => ({
          name,
          message: "core/platform/time.ts owns time.",
        })),
      ],
    },
  },
  ...Object.entries(CORE_LAYERS).map(([folder, allowed]) => {
    const others = Object.keys(CORE_LAYERS).filter((name) => ![folder, ...allowed].includes(name));
    return forbid(
      [`core/${folder}/**`],
      `${OUTSIDE_CORE}|\\.\\./(${[...others, "index", "kit", "internal"].join("|")})(/|$)|^(\\.\\./)*\\.\\.$`,
      `core/${folder} may import only: ${[folder, ...allowed].join(", ")}.`,
    );
  }),
  forbid(["core/*.ts"], OUTSIDE_CORE, "The core imports only itself."),
  forbid(["{plugins,react,angular,vue,svelte}/**"], OUTSIDE_ENTRIES, ENTRIES_ONLY),
  // plugins/index.ts alone names the plugins. They share code through plugins/internal.
  {
    ...forbid(
      ["plugins/*.ts"],
      `${OUTSIDE_ENTRIES}|^\\./(?!internal/|priorities$)`,
      OWN_FOLDER_ONLY,
    ),
    ignores: ["plugins/{index,recommended}.ts"],
  },
  forbid(["plugins/*/*.ts"], `${OUTSIDE_ENTRIES}|^\\.\\./${NOT_SHARED}`, OWN_FOLDER_ONLY),
  forbid(["plugins/*/*/*.ts"], `${OUTSIDE_ENTRIES}|^\\.\\./\\.\\./${NOT_SHARED}`, OWN_FOLDER_ONLY),
  {
    files: ["react/**", "docs/**/*.tsx"],
    plugins: { "react-hooks": reactHooks },
    rules: { "react-hooks/rules-of-hooks": "error", "react-hooks/exhaustive-deps": "error" },
  },
);
