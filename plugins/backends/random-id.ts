/** 24 hexadecimal digits that no other tab or process will pick. Works on insecure pages too. */
export function randomId(): string {
  const words = crypto.getRandomValues(new Uint32Array(3));
  return Array.from(words, (word) => word.toString(16).padStart(8, "0")).join("");
}
