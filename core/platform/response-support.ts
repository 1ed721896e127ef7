// React Native's `fetch` is a polyfill over `XMLHttpRequest`, and lacks much of the standard.

/** Whether bytes can be turned into text. */
export function hasTextDecoder(): boolean {
  return typeof TextDecoder === "function";
}

/** Whether a `Blob` can be made of bytes. React Native's takes only strings and other blobs. */
export function canMakeBlobFromBytes(): boolean {
  try {
    return new Blob([new Uint8Array(1)]).size === 1;
  } catch {
    return false;
  }
}

/** Whether the global `Response` holds its body as a stream. */
export function hasResponseStreams(): boolean {
  return typeof ReadableStream === "function" && "body" in new Response();
}

/** Whether `send` is known to answer only once the whole body has arrived. */
export function cannotStream(send: unknown): boolean {
  if (typeof ReadableStream !== "function") return true;
  // Another `fetch`, such as Expo's, may stream although the global `Response` cannot.
  return !!(send as { polyfill?: boolean } | undefined)?.polyfill && !hasResponseStreams();
}
