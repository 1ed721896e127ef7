import { digest } from "../platform/digest";
import { checkSharedName } from "../platform/check";

/** What the keys of one wrapper start with in a backend. No name's prefix starts another's. */
export function sharedPrefix(kind: string, name: string | undefined): string {
  checkSharedName(name, kind);
  return `${kind}:${encodeURIComponent(name)}:`;
}

/**
 * The name in a backend for a result of `keyOf`, hashed because arguments may be long or secret.
 * `undefined` if part of the key stands for an object's identity, which no other process knows.
 */
export function sharedKey(prefix: string, key: string): string | undefined {
  // Outside its quoted strings, only an identity puts a "#" in a key.
  const bare = key.replace(/\\./g, "").replace(/"[^"]*"/g, "");
  return bare.includes("#") ? undefined : prefix + digest(key);
}
