import { checkSharedName } from "../platform/check";
import { digest } from "../platform/digest";

/** The prefix of one wrapper's backend keys. The name is encoded, so no prefix contains another. */
export function sharedPrefix(kind: string, name: string | undefined): string {
  checkSharedName(name, kind);
  return `${kind}:${encodeURIComponent(name)}:`;
}

/**
 * The backend key for a result of `keyOf`. It is hashed because arguments may be long or secret.
 * @returns `undefined` if `key` depends on an object's identity, which no other process can know.
 */
export function sharedKey(prefix: string, key: string): string | undefined {
  // Outside quoted strings, a "#" can only come from an identity. Strip escapes, then strings.
  const withoutStrings = key.replace(/\\./g, "").replace(/"[^"]*"/g, "");
  return withoutStrings.includes("#") ? undefined : prefix + digest(key);
}
