import type { Redactor } from "../internal/secrets";
import { element, type Child } from "./dom";
import { count, HIDDEN } from "./parts";

const MOST_VALUES = 1000;
const DEEPEST = 20;
const LONGEST_TEXT = 5000;

function isContainer(value: unknown): value is object {
  return Array.isArray(value) || Object.prototype.toString.call(value) === "[object Object]";
}

function describeOpaque(value: object): string {
  if (value instanceof Date) return value.toJSON() ?? "Invalid Date";
  const { size, byteLength } = value as { size?: number; byteLength?: number };
  const type = Object.prototype.toString.call(value).slice(8, -1);
  const bytes = value instanceof Blob ? size : byteLength;
  return bytes === undefined ? type : `${type} of ${count(bytes, "byte")}`;
}

/** `data` as indented, coloured text without its secrets. Large data is cut short. */
export function drawData(data: unknown, redact: Redactor): HTMLElement {
  let left = MOST_VALUES;
  const token = (kind: string, text: string): Child => element(`span.${kind}`, {}, text);
  const shorten = (text: string): string =>
    redact.text(text.slice(0, LONGEST_TEXT)) + (text.length > LONGEST_TEXT ? "…" : "");

  function draw(value: unknown, depth: number): Child {
    left--;
    if (typeof value === "string") {
      return token("string", depth ? JSON.stringify(shorten(value)) : shorten(value));
    }
    if (Object(value) !== value) return token("literal", String(value));
    if (!isContainer(value)) return token("muted", describeOpaque(value as object));
    const isList = Array.isArray(value);
    const names = isList ? undefined : Object.keys(value);
    const { length } = names ?? (value as unknown[]);
    const indent = `\n${"  ".repeat(depth + 1)}`;
    const lines: Child[] = [];
    for (let index = 0; index < length; index++) {
      lines.push(index ? `,${indent}` : indent);
      if (left <= 0 || depth >= DEEPEST) {
        lines.push(token("muted", `… ${length - index} more`));
        break;
      }
      const name = names?.[index];
      const item = (value as Record<string, unknown>)[name ?? index];
      if (name !== undefined) lines.push(token("name", JSON.stringify(shorten(name))), ": ");
      if (name !== undefined && redact.isSecret(name)) {
        left--;
        lines.push(token("muted", HIDDEN));
      } else lines.push(draw(item, depth + 1));
    }
    return [isList ? "[" : "{", lines, length > 0 && indent.slice(0, -2), isList ? "]" : "}"];
  }

  return element("pre", {}, draw(data, 0));
}
