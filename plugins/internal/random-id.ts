/** 24 random hexadecimal digits. Unlike `crypto.randomUUID`, it also works on insecure pages. */
export function randomId(): string {
  // React Native has no `crypto`. An id must only be unique, not secret.
  const words =
    globalThis.crypto?.getRandomValues?.(new Uint32Array(3)) ??
    Uint32Array.from({ length: 3 }, () => Math.random() * 2 ** 32);
  return Array.from(words, (word) => word.toString(16).padStart(8, "0")).join("");
}
