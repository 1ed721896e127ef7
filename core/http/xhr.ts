import { isInBrowser } from "../platform/runtime";
import { isolate } from "../platform/listeners";
import type { Progress, Transport, TransportInit } from "../call/options";
import { isStream } from "../platform/objects";
import { cannotStream, hasResponseStreams } from "../platform/response-support";
import { NO_STREAMS } from "./response";
import type { TransportError, TransportOptions } from "./transport";

/** The `readyState` at which the body begins. */
const HEADERS_RECEIVED = 2;

/** Whether `XMLHttpRequest` would have to ignore something that the attempt asks for. */
function needsFetch(init: TransportInit): boolean {
  const { body, cache, credentials, redirect, integrity, keepalive, mode } = init;
  if (mode === "no-cors") return true;
  // The browser's cache answers no upload, and an upload would lose its progress.
  if (body === undefined && cache && cache !== "default") return true;
  const refusesRedirects = redirect && redirect !== "follow";
  return !!(isStream(body) || credentials === "omit" || refusesRedirects || integrity || keepalive);
}

/** Whether the answer came from another URL than the one asked for. */
function wasRedirected({ responseURL }: XMLHttpRequest, url: string): boolean {
  if (!responseURL || responseURL === url) return false;
  const base = isInBrowser() ? document.baseURI : globalThis.location?.href;
  return new URL(responseURL, base).href !== new URL(url, base).href;
}

function toBody(received: ArrayBuffer | Blob | null): BodyInit | null {
  if (!received || !("size" in received ? received.size : received.byteLength)) return null;
  if ("size" in received || !hasResponseStreams()) return received;
  // In one chunk, or reading it would report the download again from the start.
  return new ReadableStream({
    start(controller) {
      controller.enqueue(new Uint8Array(received));
      controller.close();
    },
  });
}

/** React Native's `Response` makes neither a blob nor UTF-8 text of a buffer. */
function needsBlob(): boolean {
  return !hasResponseStreams() && "blob" in new Response();
}

function refuseStream(): TransportError {
  const fields = { name: "HeadgateTransportError", kind: "invalid-input" } as const;
  const cause = `${NO_STREAMS}, and leave xhrTransport out of this call`;
  return Object.assign(new Error(cause), fields, { cause });
}

function toResponse(xhr: XMLHttpRequest, url: string): Response {
  const { status, statusText } = xhr;
  const headers = new Headers();
  for (const [, name, value] of xhr.getAllResponseHeaders().matchAll(/^([^:\s]+):(.*)/gm)) {
    // React Native's `Headers` does not trim.
    headers.append(name!, value!.trim());
  }
  const body = status === 205 ? null : toBody(xhr.response as ArrayBuffer | Blob | null);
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
  return (url, init, { onProgress, responseType, idleTimer }: TransportOptions) => {
    if (responseType === "stream" && cannotStream(fetch)) return Promise.reject(refuseStream());
    if (typeof XMLHttpRequest === "undefined" || responseType === "stream" || needsFetch(init)) {
      return fetch(url, init);
    }
    // Chromium's `XMLHttpRequest` tells of the headers only with the first byte, which may never come.
    if (idleTimer && init.body === undefined && !cannotStream(fetch)) return fetch(url, init);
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
      if (idleTimer) {
        xhr.addEventListener("progress", idleTimer.restart);
        xhr.addEventListener("readystatechange", () => {
          if (xhr.readyState === HEADERS_RECEIVED) idleTimer.restart();
        });
      }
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
      xhr.responseType = needsBlob() ? "blob" : "arraybuffer";
      // Otherwise it keeps its default, which on React Native is true.
      if (credentials === "include") xhr.withCredentials = true;
      for (const [name, value] of Object.entries(headers)) xhr.setRequestHeader(name, value);
      signal.addEventListener("abort", abort);
      xhr.send(body as XMLHttpRequestBodyInit | undefined);
    });
  };
}
