import type { Redactor } from "../internal/secrets";
import { element, type Child } from "./dom";
import { HIDDEN, pluralize } from "./format";

const MAX_VALUES = 1000;
const MAX_DEPTH = 20;
const MAX_TEXT_LENGTH = 5000;

/** The built-in type name of `value`, such as `Object`, `Map` or `Blob`. */
function typeName(value: unknown): string {
  return Object.prototype.toString.call(value).slice("[object ".length, -1);
}

/** A short text for an object whose contents are not shown. */
function describeOpaque(value: object): string {
  if (value instanceof Date) return value.toJSON() ?? "Invalid Date";
  const bytes = value instanceof Blob ? value.size : (value as { byteLength?: number }).byteLength;
  const type = typeName(value);
  return bytes === undefined ? type : `${type} of ${pluralize(bytes, "byte")}`;
}

function token(className: string, text: string): Child {
  return element(`span.${className}`, {}, text);
}

function newLine(depth: number): string {
  return `\n${"  ".repeat(depth)}`;
}

/** `data` as indented, coloured text without its secrets. Large data is truncated. */
export function drawData(data: unknown, redact: Redactor): HTMLElement {
  let valuesLeft = MAX_VALUES;

  function truncate(text: string): string {
    const shown = redact.text(text.slice(0, MAX_TEXT_LENGTH));
    return text.length > MAX_TEXT_LENGTH ? `${shown}…` : shown;
  }

  /** The lines between the brackets of an array or object that has `count` members. */
  function drawMembers(count: number, depth: number, drawMember: (index: number) => Child): Child {
    const lines: Child[] = [];
    for (let index = 0; index < count; index++) {
      const separator = index > 0 ? "," : "";
      lines.push(separator + newLine(depth + 1));
      if (valuesLeft <= 0 || depth >= MAX_DEPTH) {
        lines.push(token("muted", `… ${count - index} more`));
        break;
      }
      lines.push(drawMember(index));
    }
    if (count > 0) lines.push(newLine(depth));
    return lines;
  }

  function drawField(name: string, value: unknown, depth: number): Child {
    const label = [token("name", JSON.stringify(truncate(name))), ": "];
    if (!redact.isSecret(name)) return [label, drawValue(value, depth)];
    valuesLeft--;
    return [label, token("muted", HIDDEN)];
  }

  function drawValue(value: unknown, depth: number): Child {
    valuesLeft--;
    if (typeof value === "string") {
      // A body that is plain text is shown without quotes.
      return token("string", depth > 0 ? JSON.stringify(truncate(value)) : truncate(value));
    }
    if (Object(value) !== value) return token("literal", String(value));
    if (Array.isArray(value)) {
      const items = drawMembers(value.length, depth, (index) => drawValue(value[index], depth + 1));
      return ["[", items, "]"];
    }
    if (typeName(value) !== "Object") return token("muted", describeOpaque(value as object));
    const record = value as Record<string, unknown>;
    const names = Object.keys(record);
    const fields = drawMembers(names.length, depth, (index) => {
      const name = names[index]!;
      return drawField(name, record[name], depth + 1);
    });
    return ["{", fields, "}"];
  }

  return element("pre", {}, drawValue(data, 0));
}
