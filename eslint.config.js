import js from "@eslint/js";
import reactHooks from "eslint-plugin-react-hooks";
import typescript from "typescript-eslint";

const source = ["{core,plugins,react,angular}/**/*.ts"];
const forbid = (files, regex, message) => ({
  files,
  rules: { "no-restricted-imports": ["error", { patterns: [{ regex, message }] }] },
});

export default typescript.config(
  { ignores: ["**/{dist,node_modules,coverage,reports,.generated,.stryker-tmp,.angular,.next}/"] },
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
  forbid(
    ["core/**"],
    "^headgate|^node:|^react|^@angular|/(plugins|react|angular)(/|$)",
    "The core imports only itself.",
  ),
  forbid(
    ["{plugins,react,angular}/**"],
    "\\.\\./(core(?!/internal$)|plugins|react|angular)(/|$)|^headgate/(?!(kit|flow)$)",
    "Import the core through headgate, headgate/kit, headgate/flow or core/internal.",
  ),
  {
    files: ["react/**", "docs/**/*.tsx"],
    plugins: { "react-hooks": reactHooks },
    rules: { "react-hooks/rules-of-hooks": "error", "react-hooks/exhaustive-deps": "error" },
  },
);
