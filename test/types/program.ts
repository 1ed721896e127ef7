import { readFileSync } from "node:fs";
import { relative, resolve } from "node:path";
import ts from "typescript";

export const root = resolve(import.meta.dirname, "../..");

/** The project's own compiler options. */
export const projectOptions = ts.parseJsonConfigFileContent(
  JSON.parse(readFileSync(`${root}/tsconfig.json`, "utf8")),
  ts.sys,
  root,
).options;

// Shared, so that each program after the first parses only what is new to it.
const registry = ts.createDocumentRegistry();

/** A language service over `files`. Those in `generated`, by absolute path, need not be on disk. */
export function compile(
  files: string[],
  generated: Record<string, string> = {},
  options = projectOptions,
) {
  const read = (file: string) => generated[file] ?? ts.sys.readFile(file);
  const service = ts.createLanguageService(
    {
      getCompilationSettings: () => options,
      getScriptFileNames: () => files,
      getScriptVersion: (file) => generated[file] ?? "",
      getScriptSnapshot(file) {
        const text = read(file);
        return text === undefined ? undefined : ts.ScriptSnapshot.fromString(text);
      },
      getCurrentDirectory: () => root,
      getDefaultLibFileName: ts.getDefaultLibFilePath,
      fileExists: (file) => file in generated || ts.sys.fileExists(file),
      readFile: read,
      realpath: ts.sys.realpath,
    },
    registry,
  );

  return {
    service,

    /** The compile errors in `file`, each as `file:line: message`. */
    errors: (file: string) =>
      [...service.getSyntacticDiagnostics(file), ...service.getSemanticDiagnostics(file)].map(
        (error) => {
          const { line } = error.file!.getLineAndCharacterOfPosition(error.start!);
          const message = ts.flattenDiagnosticMessageText(error.messageText, "\n");
          return `${relative(root, file)}:${line + 1}: ${message}`;
        },
      ),

    /** What an editor shows, on one line, over the first place where `text` starts in `file`. */
    hover(file: string, text: string) {
      const info = service.getQuickInfoAtPosition(file, read(file)!.indexOf(text));
      return ts.displayPartsToString(info?.displayParts).replace(/\s+/g, " ");
    },
  };
}
