import ts from "typescript";
import type { Block } from "./markdown";

/** The global that a rewritten `// =>` line calls. */
export const ASSERT = "__assertExample";

/**
 * The block as a module whose lines have the page's line numbers, with each
 * `expression; // => value` turned into an assertion.
 */
export function addAssertions(block: Block, fileName: string) {
  const text = "\n".repeat(block.line - 1) + block.code;
  const file = ts.createSourceFile(fileName, text, ts.ScriptTarget.Latest, true);
  const edits: [position: number, insert: string][] = [];
  const lines: number[] = [];
  const visit = (node: ts.Node) => {
    ts.forEachChild(node, visit);
    const declared = ts.isVariableStatement(node) && node.declarationList.declarations.at(-1)!.name;
    if (!ts.isExpressionStatement(node) && !(declared && ts.isIdentifier(declared))) return;
    const arrow = /^[ \t]*\n?[ \t]*\/\/ => (.+)/.exec(text.slice(node.end));
    if (!arrow) return;
    const line = file.getLineAndCharacterOfPosition(node.end + arrow[0].length).line + 1;
    const expected = arrow[1]!.replace(/\s+\/\/ .*$/, "");
    const rest = `, (${expected}), "${block.page}:${line}")`;
    lines.push(line);
    if (ts.isExpressionStatement(node)) {
      edits.push([node.getStart(), `${ASSERT}(`], [node.expression.end, rest]);
    } else edits.push([node.end, `;${ASSERT}(${(declared as ts.Identifier).text}${rest};`]);
  };
  visit(file);
  const source = edits
    .sort(([left], [right]) => right - left)
    .reduce((sofar, [at, insert]) => sofar.slice(0, at) + insert + sofar.slice(at), text);
  const stray = text
    .split("\n")
    .flatMap((code, index) =>
      /\/\/\s*=>/.test(code) && !lines.includes(index + 1) ? index + 1 : [],
    );
  const declaration = `declare const ${ASSERT}: (actual: unknown, expected: unknown, where: string) => void;`;
  return { source: `${source}\n${declaration}\nexport {};\n`, lines, stray };
}
