import ts from "typescript";
import { isOwn, pathOf, type Project } from "./program";

/** The source files that each source file imports, be it only for types. */
export function readImports({ source }: Project) {
  const checker = source.getTypeChecker();
  const imports = new Map<string, string[]>();
  for (const file of source.getSourceFiles().filter(isOwn)) {
    const targets = file.statements.flatMap((node) => {
      const isImport = ts.isImportDeclaration(node) || ts.isExportDeclaration(node);
      const specifier = isImport && node.moduleSpecifier;
      const module = specifier ? checker.getSymbolAtLocation(specifier) : undefined;
      return module?.declarations?.filter(ts.isSourceFile) ?? [];
    });
    imports.set(pathOf(file), targets.filter(isOwn).map(pathOf));
  }
  return imports;
}

export function findCycles(imports: Map<string, string[]>) {
  const cycles: string[] = [];
  const done = new Set<string>();
  function visit(file: string, trail: string[]) {
    if (trail.includes(file)) cycles.push([...trail.slice(trail.indexOf(file)), file].join(" → "));
    else if (!done.has(file)) {
      for (const target of imports.get(file) ?? []) visit(target, [...trail, file]);
      done.add(file);
    }
  }
  for (const file of imports.keys()) visit(file, []);
  return cycles;
}
