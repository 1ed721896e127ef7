import { dirname, relative } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";

const configPath = fileURLToPath(new URL("../../tsconfig.json", import.meta.url));
const root = dirname(configPath);

export const pathOf = (node: ts.Node) => relative(root, node.getSourceFile().fileName);
export const isOwn = (node: ts.Node) =>
  /^(core|plugins|react|angular|vue|svelte)\//.test(pathOf(node));

/**
 * Loads the source, and the declarations that the compiler makes of it, in memory.
 */
export function loadProject() {
  const { config } = ts.readConfigFile(configPath, ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, root);
  Object.assign(options, { noEmit: false, noCheck: true, declaration: true });
  const entries = Object.entries(options.paths!).map(([name, [path]]) => ({
    name,
    path: ts.sys.resolvePath(`${root}/${path}`),
  }));
  const roots = entries.map(({ path }) => path);
  const host = ts.createCompilerHost(options, true);
  const source = ts.createProgram(roots, options, host);

  // Each declaration file takes its source's name, so that imports resolve as before.
  const declared = new Map<string, ts.SourceFile>();
  for (const file of source.getSourceFiles().filter(isOwn)) {
    const keep = (_: string, text: string) => {
      const parsed = ts.createSourceFile("file.d.ts", text, ts.ScriptTarget.Latest, true);
      declared.set(file.fileName, Object.assign(parsed, { fileName: file.fileName }));
    };
    const { diagnostics } = source.emit(file, keep, undefined, true);
    if (diagnostics.length) throw new Error(ts.formatDiagnostics(diagnostics, host));
  }
  const declarations = ts.createProgram(roots, options, {
    ...host,
    getSourceFile: (name, ...rest) =>
      declared.get(name) ?? source.getSourceFile(name) ?? host.getSourceFile(name, ...rest),
  });
  return { entries, source, declarations };
}

export type Project = ReturnType<typeof loadProject>;
