import { isInBrowser } from "../platform/runtime";
import { isolate } from "../platform/listeners";
import type { Progress, Transport, TransportInit } from "../call/options";
import { isStream } from "../platform/objects";

/** Whether `XMLHttpRequest` would have to ignore something that the attempt asks for. */
function needsFetch(init: TransportInit): boolean {
  const { body, cache, credentials, redirect, integrity, keepalive } = init;
  // The browser's cache answers no upload, and an upload would lose its progress.
  if (body === undefined && cache && cache !== "default") return true;
  const refusesRedirects = redirect && redirect !== "follow";
  return !!(isStream(body) || credentials === "omit" || refusesRedirects || integrity || keepalive);
}

/** Whether the answer came from another URL than the one asked for. */
function wasRedirected({ responseURL }: XMLHttpRequest, url: string): boolean {
  const base = isInBrowser() ? document.baseURI : globalThis.location?.href;
  return !!responseURL && new URL(responseURL, base).href !== new URL(url, base).href;
}

function toResponse(xhr: XMLHttpRequest, url: string): Response {
  const { status, statusText } = xhr;
  const headers = new Headers();
  for (const [, name, value] of xhr.getAllResponseHeaders().matchAll(/^([^:\s]+):(.*)/gm)) {
    headers.append(name!, value!);
  }
  const bytes = new Uint8Array((xhr.response as ArrayBuffer | null) ?? []);
  // In one chunk, or reading it would report the download again from the start.
  const body =
    bytes.length && status !== 205
      ? new ReadableStream({
          start(controller) {
            controller.enqueue(bytes);
            controller.close();
          },
        })
      : null;
  // A server may send a status up to 999, and the constructor refuses those above 599.
  const response = new Response(body, { status: Math.min(status, 599), statusText, headers });
  return Object.defineProperties(response, {
    status: { value: status },
    redirected: { value: wasRedirected(xhr, url) },
  });
}

/**
 * A transport over `XMLHttpRequest`, which reports upload progress. It hands an attempt to the
 * global `fetch` on a server, for streams, and for `init` fields that only `fetch` can honour.
 * @example useWrite((api) => api("files").POST, { transport: xhrTransport() })
 */
export function xhrTransport(): Transport {
  return (url, init, { onProgress, responseType }) => {
    if (typeof XMLHttpRequest === "undefined" || responseType === "stream" || needsFetch(init)) {
      return fetch(url, init);
    }
    return new Promise((resolve, reject) => {
      const { method, headers, body, signal, credentials } = init;
      if (signal.aborted) return reject(signal.reason);
      const xhr = new XMLHttpRequest();
      const abort = (): void => xhr.abort();
      const report =
        (direction: Progress["direction"]) =>
        ({ loaded, total, lengthComputable }: ProgressEvent): void =>
          isolate(() =>
            onProgress?.({ direction, loaded, total: lengthComputable ? total : undefined }),
          );

      // Listening to the upload forces a CORS preflight, so only those who ask pay for it.
      if (onProgress && body !== undefined) {
        xhr.upload.addEventListener("progress", report("upload"));
      }
      xhr.addEventListener("progress", report("download"));
      xhr.addEventListener("loadend", () => {
        signal.removeEventListener("abort", abort);
        try {
          if (!xhr.status) throw signal.reason ?? new TypeError("the connection failed");
          resolve(toResponse(xhr, url));
        } catch (cause) {
          reject(cause);
        }
      });
      xhr.open(method, url);
      xhr.responseType = "arraybuffer";
      xhr.withCredentials = credentials === "include";
      for (const [name, value] of Object.entries(headers)) xhr.setRequestHeader(name, value);
      signal.addEventListener("abort", abort);
      xhr.send(body as XMLHttpRequestBodyInit | undefined);
    });
  };
}
