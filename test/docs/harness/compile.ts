import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import ts from "typescript";
import { root } from "../../support/vite";
import { addAssertions } from "./assertions";
import { compileForFramework, isComponent, scriptOf, type ComponentLanguage } from "./components";
import type { Block, Page } from "./markdown";

export interface Example {
  block: Block;
  /** The compiled module. */
  module: string;
  /** Type errors and breaches of the conventions, each as `page:line: message`. */
  problems: string[];
  /** The lines that hold an assertion. */
  assertions: number[];
  /** The exports to mount. */
  components: { name: string; framework: "react" | "angular" | ComponentLanguage }[];
}

function checkConventions(block: Block, page: Page, assertions: number[], stray: number[]) {
  const at = (line: number, message: string) => `${block.page}:${line}: ${message}`;
  const problems = stray.map((line) => at(line, "`// => value` must follow a whole statement"));
  const report = (message: string) => problems.push(at(block.line, message));
  if (isComponent(block)) {
    if (!scriptOf(block)) report('a component needs a script with lang="ts"');
    if (assertions.length) report("`// =>` in a component");
  } else if (!/^tsx?$/.test(block.language))
    report(`mark the block ts or tsx, not ${block.language}`);
  for (const flag of block.flags) if (flag !== "no-run") report(`unknown fence flag ${flag}`);
  if (/@ts-(nocheck|ignore)/.test(block.code)) report("a block cannot opt out of the type check");
  if (block.flags.length && assertions.length) report("`// =>` in a block that is never run");
  if (block.name && page.blocks.find(({ name }) => name === block.name) !== block) {
    report(`an earlier block is also named ${block.name}`);
  }
  return problems;
}

/** The exported components that need no props or inputs. */
function findComponents(file: ts.SourceFile, checker: ts.TypeChecker): Example["components"] {
  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(file)!);
  return exported.flatMap((symbol): Example["components"] => {
    const { name, valueDeclaration: node } = symbol;
    if (node && ts.isClassDeclaration(node)) {
      const text = node.getText();
      const needsInput = /\b(input|model)\.required\b|@Input\(\{[^}]*required: true/.test(text);
      return text.includes("@Component(") && !needsInput ? [{ name, framework: "angular" }] : [];
    }
    if (!file.fileName.endsWith(".tsx") || !/^([A-Z]|default$)/.test(name)) return [];
    const [signature] = checker.getTypeOfSymbol(symbol).getCallSignatures();
    if (!signature || signature.getReturnType().symbol?.name === "Promise") return [];
    const [props] = signature.parameters;
    const fields = props ? checker.getTypeOfSymbol(props).getProperties() : [];
    const needsProps = fields.some((field) => !(field.flags & ts.SymbolFlags.Optional));
    return needsProps ? [] : [{ name, framework: "react" }];
  });
}

function compilerOptions(): ts.CompilerOptions {
  const { config } = ts.readConfigFile(join(root, "tsconfig.json"), ts.sys.readFile);
  return {
    ...ts.parseJsonConfigFileContent({ ...config, include: [] }, ts.sys, root).options,
    typeRoots: [join(root, "node_modules/@types")],
    noEmit: false,
    experimentalDecorators: true,
    inlineSourceMap: true,
  };
}

/**
 * Writes the blocks of `pages` under `folder`, checks them in one program and compiles them.
 * `shared` holds the named blocks that any page may import.
 */
export async function compile(pages: Page[], shared: Block[], folder: string) {
  const blocks = new Map<string, Block>();
  const examples = new Map<string, Example>();
  const stem = (name = "") => name.replace(/\.tsx?$/, "");
  for (const page of pages) {
    const own = new Set(page.blocks.map(({ name }) => stem(name)));
    for (const block of [...page.blocks, ...shared.filter(({ name }) => !own.has(stem(name)))]) {
      const extension = block.language === "tsx" ? "tsx" : "ts";
      const base = join(folder, page.path.replace(/\.md$/, ".page"));
      const named = block.name && join(base, `${stem(block.name)}.${extension}`);
      const path =
        named && !blocks.has(named) ? named : join(base, `line-${block.line}.${extension}`);
      const code = isComponent(block) ? (scriptOf(block) ?? "") : block.code;
      const { source, lines, stray } = addAssertions({ ...block, code }, path);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, source);
      blocks.set(path, block);
      if (block.page !== page.path) continue;
      const problems = checkConventions(block, page, lines, stray);
      const module = `${stem(path)}.js`;
      examples.set(path, { block, module, problems, assertions: lines, components: [] });
    }
  }

  const program = ts.createProgram(
    [...examples.keys(), join(root, "test/docs/native-modules.d.ts")],
    compilerOptions(),
  );
  for (const [path, block] of blocks) {
    const file = program.getSourceFile(path);
    if (!file) continue;
    const example = examples.get(path);
    if (example) {
      const errors = [program.getSyntacticDiagnostics(file), program.getSemanticDiagnostics(file)];
      for (const { start = 0, messageText } of errors.flat()) {
        const line = file.getLineAndCharacterOfPosition(start).line + 1;
        const message = ts.flattenDiagnosticMessageText(messageText, "\n");
        example.problems.push(`${block.page}:${line}: ${message}`);
      }
      example.components = isComponent(block)
        ? [{ name: "default", framework: block.language }]
        : findComponents(file, program.getTypeChecker());
    }
    // Angular's run-time compiler sees signal inputs and injected parameters only after this.
    const before = /@(Component|Directive|Injectable)\(/.test(block.code)
      ? [(await import("@angular/compiler-cli")).angularJitApplicationTransform(program)]
      : [];
    let emitted = "";
    program.emit(file, (_, text) => (emitted = text), undefined, false, { before });
    try {
      // Vite tries ".js" first, so "./client" and "./Order.vue" find the compiled modules.
      writeFileSync(`${stem(path)}.js`, await compileForFramework(block, emitted));
    } catch (error) {
      example?.problems.push(`${block.page}:${block.line}: ${(error as Error).message}`);
    }
  }
  return new Map([...examples.values()].map((example) => [example.block, example]));
}
