import ts from "typescript";
import { isOwn, pathOf, type Project } from "./program";

export interface Export {
  name: string;
  symbol: ts.Symbol;
  /** Whether it exists at run time. */
  isValue: boolean;
}

const compare = (a: string, b: string) => Number(a > b) - Number(a < b);
const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });

function walk(node: ts.Node, visit: (node: ts.Node) => void) {
  visit(node);
  node.forEachChild((child) => walk(child, visit));
}

/** The statements that declare a symbol in this package, plugins' augmentations included. */
export function statementsOf(symbol: ts.Symbol): ts.Node[] {
  return (symbol.declarations ?? [])
    .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
    .filter((node) => isOwn(node) && node.parent && !ts.isModuleDeclaration(node))
    .filter(({ parent }) => ts.isSourceFile(parent) || ts.isModuleBlock(parent));
}

/** Every entry's exports, and every declaration that can be reached from them. */
export function readSurface({ entries, declarations }: Project) {
  const checker = declarations.getTypeChecker();
  const resolve = (symbol: ts.Symbol) =>
    checker.getMergedSymbol(
      symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol,
    );
  const exportsByEntry = new Map<string, Export[]>();
  for (const { name, path } of entries) {
    const module = checker.getSymbolAtLocation(declarations.getSourceFile(path)!)!;
    const list = checker.getExportsOfModule(module).map((alias) => {
      const symbol = resolve(alias);
      const isTypeOnly = alias.declarations?.some(ts.isTypeOnlyExportDeclaration);
      const isValue = !isTypeOnly && Boolean(symbol.flags & ts.SymbolFlags.Value);
      return { name: alias.name, symbol, isValue };
    });
    list.sort((a, b) => compare(a.name, b.name));
    exportsByEntry.set(name, list);
  }

  const exported = new Set([...exportsByEntry.values()].flat().map(({ symbol }) => symbol));
  const reachable = new Set(exported);
  for (const symbol of reachable) {
    for (const statement of statementsOf(symbol)) {
      walk(statement, (node) => {
        const named = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
        if (named && statementsOf(resolve(named)).length) reachable.add(resolve(named));
      });
    }
  }
  return { checker, exportsByEntry, exported, reachable };
}

export type Surface = ReturnType<typeof readSurface>;

function print(node: ts.Node) {
  return printer
    .printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
    .replace(/^(export )?(declare )?/, "")
    .replace(/import\("(\.|headgate)[^"]*"\)\./g, "")
    .replace(/^ +/gm, (indent) => indent.slice(indent.length / 2));
}

/** The report names no file, so moving a declaration does not change it. */
export function writeReport({ exportsByEntry, exported, reachable }: Surface) {
  const printAll = (symbols: ts.Symbol[]) =>
    symbols
      .map((symbol) => {
        const parts = statementsOf(symbol).map(print);
        // The order of overloads matters; that of augmentations follows the order of imports.
        if (symbol.flags & ts.SymbolFlags.Interface) parts.sort(compare);
        return { name: symbol.name, text: parts.join("\n") };
      })
      .sort((a, b) => compare(a.name, b.name) || compare(a.text, b.text))
      .map(({ text }) => text);
  const label = ({ name, symbol, isValue }: Export) =>
    `${isValue ? "" : "type "}${symbol.name === name ? name : `${symbol.name} as ${name}`}`;
  const blocks = [
    ...[...exportsByEntry].map(([entry, list]) => [`# ${entry}`, ...list.map(label)].join("\n")),
    "# Exported declarations",
    ...printAll([...exported]),
    "# Declarations that exports refer to",
    ...printAll([...reachable].filter((symbol) => !exported.has(symbol))),
  ];
  return `${blocks.join("\n\n")}\n`;
}

const hasJsDoc = (node: ts.Node) =>
  /\/\*\*\s*[^\s/][^]*\*\/\s*$/.test(node.getFullText().slice(0, node.getLeadingTriviaWidth()));

/** The members of an interface, a class or an object type. A union is described as a whole. */
function membersOf(node: ts.Node): ts.Node[] {
  if (ts.isInterfaceDeclaration(node) || ts.isClassDeclaration(node)) return [...node.members];
  if (ts.isTypeLiteralNode(node)) return [...node.members];
  if (ts.isTypeAliasDeclaration(node)) return membersOf(node.type);
  return ts.isIntersectionTypeNode(node) ? node.types.flatMap(membersOf) : [];
}

/** Exports, and named members of reachable types, that have no JSDoc. */
export function findUndocumented({ exported, reachable }: Surface) {
  const missing: string[] = [];
  for (const symbol of reachable) {
    const statements = statementsOf(symbol);
    if (exported.has(symbol) && !statements.some(hasJsDoc)) {
      missing.push(`${statements.map(pathOf)[0]}: ${symbol.name}`);
    }
    const members = statements.flatMap(membersOf) as ts.NamedDeclaration[];
    const documented = new Set(members.filter(hasJsDoc).map(({ name }) => name?.getText()));
    for (const member of members) {
      const { name } = member;
      if (!name || ts.isPrivateIdentifier(name) || documented.has(name.getText())) continue;
      if (ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Private) continue;
      missing.push(`${pathOf(member)}: ${symbol.name}.${name.getText()}`);
    }
  }
  return missing.sort(compare);
}

/** Reachable declarations with `any` in them, written or inferred. */
export function findAny({ reachable }: Surface) {
  const found = new Set<string>();
  for (const symbol of reachable) {
    for (const statement of statementsOf(symbol)) {
      walk(statement, (node) => {
        if (node.kind === ts.SyntaxKind.AnyKeyword) found.add(`${pathOf(node)}: ${symbol.name}`);
      });
    }
  }
  return [...found];
}
