/** 24 random hexadecimal digits. Unlike `crypto.randomUUID`, it also works on insecure pages. */
export function randomId(): string {
  const words = crypto.getRandomValues(new Uint32Array(3));
  return Array.from(words, (word) => word.toString(16).padStart(8, "0")).join("");
}
