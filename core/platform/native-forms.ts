// React Native's `FormData` cannot be iterated, and holds only text and files that a URI names.

/** A part of React Native's `FormData`. One with neither `string` nor `uri` cannot be sent. */
export interface NativePart {
  fieldName: string;
  string?: unknown;
  uri?: unknown;
}

/** Whether `form` is React Native's `FormData`. */
export function isNativeForm(form: unknown): form is { getParts(): NativePart[] } {
  return typeof (form as { getParts?: unknown }).getParts === "function";
}

/** Whether `value` has the shape of React Native's files, `{ uri, name, type }`. */
export function isNativeFile(value: unknown): boolean {
  const { uri, name, type } = Object(value) as Record<string, unknown>;
  if (typeof uri !== "string") return false;
  return typeof (name ?? type) === "string" || Object.keys(value as object).length === 1;
}

/** Throws for a field that React Native would leave out of a form. */
export function refuseNativePart(name: string): never {
  throw new TypeError(
    `React Native cannot send form field "${name}". Pass text, or a file as { uri, name, type }.`,
  );
}

/** Adds a part of `text` that has a content type of its own. */
export function appendTypedText(form: FormData, name: string, text: string, type: string): void {
  const part: unknown = isNativeForm(form) ? { string: text, type } : new Blob([text], { type });
  form.append(name, part as Blob);
}
