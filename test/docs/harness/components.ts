import ts from "typescript";
import type { Block } from "./markdown";

export type ComponentLanguage = "vue" | "svelte";

export const isComponent = (block: Block): block is Block & { language: ComponentLanguage } =>
  block.language === "vue" || block.language === "svelte";

const SCRIPT = /<script\b[^>]*\blang="ts"[^>]*>([^]*?)<\/script>/;

/** A component's script as a module for the type check, with its lines in place. */
export function scriptOf({ code, language }: Block) {
  const match = SCRIPT.exec(code);
  if (!match) return undefined;
  const before = code.slice(0, match.index).replace(/[^\n]/g, "");
  return `${before}${match[1]}\nexport default {} as import("${language}").Component;`;
}

async function compileVue(code: string, filename: string) {
  const { compileScript, parse } = await import("vue/compiler-sfc");
  const { descriptor, errors } = parse(code, { filename });
  if (errors[0]) throw errors[0];
  const { content } = compileScript(descriptor, { id: filename, inlineTemplate: true });
  const compilerOptions = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ESNext };
  return ts.transpileModule(content, { compilerOptions }).outputText;
}

async function compileSvelte(code: string, filename: string, how: "compile" | "compileModule") {
  const { js, warnings } = (await import("svelte/compiler"))[how](code, { filename });
  if (warnings[0]) throw new Error(warnings[0].message);
  return js.code;
}

/** The JavaScript to run for `block`, given what TypeScript made of it. Rejects on a warning too. */
export async function compileForFramework(block: Block, emitted: string) {
  const { code, language, name = `Example.${language}` } = block;
  if (language === "vue") return compileVue(code, name);
  if (language === "svelte") return compileSvelte(code, name, "compile");
  return name.endsWith(".svelte.ts") ? compileSvelte(emitted, name, "compileModule") : emitted;
}
