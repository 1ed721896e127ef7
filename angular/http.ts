import { HttpClient, HttpContext, HttpErrorResponse, HttpEventType } from "@angular/common/http";
import type { HttpResponseBase } from "@angular/common/http";
import { inject } from "@angular/core";
import type { Transport, TransportInit } from "headgate";
import { check, isolate, onAbort } from "headgate/kit";

/** The body as interceptors expect it: JSON as a value, where that loses nothing. */
function toBody({ body, headers }: TransportInit): unknown {
  if (ArrayBuffer.isView(body)) {
    return body.buffer.slice(body.byteOffset, body.byteOffset + body.byteLength);
  }
  if (body instanceof URLSearchParams) {
    headers["content-type"] ??= "application/x-www-form-urlencoded";
    return String(body);
  }
  if (typeof body !== "string" || !/json/i.test(headers["content-type"] ?? "")) return body;
  try {
    const value: unknown = JSON.parse(body);
    return Object(value) === value && JSON.stringify(value) === body ? value : body;
  } catch {
    return body;
  }
}

/** Encodes again what `HttpClient` has decoded. `asJson` says that it was asked to parse. */
function toResponse(answer: HttpResponseBase, body: unknown, asJson: boolean): Response {
  const { ok, status, headers: given } = answer;
  if (status < 200) throw answer;
  const headers = new Headers();
  for (const name of given.keys()) headers.set(name, given.getAll(name)!.join(", "));
  const type = headers.get("content-type") ?? "text/plain";
  const isNull = body === null && asJson && headers.get("content-length") === "4";
  const isEmpty = body === null || body === undefined ? !isNull : body instanceof Event;
  if (isEmpty || [204, 205, 304].includes(status)) return new Response(null, { status, headers });
  if (body instanceof Blob || body instanceof ArrayBuffer)
    return new Response(body, { status, headers });
  const isText = typeof body === "string" && !(asJson && ok);
  const label = isText || /[/+]json/i.test(type) ? type : "application/json";
  headers.set("content-type", label.replace(/charset=[^;]+/i, "charset=utf-8"));
  // A 2xx that failed is one that HttpClient could not parse, and the client must not either.
  const text = isText ? (body as string) : !ok && status < 300 ? "not JSON" : JSON.stringify(body);
  return new Response(text, { status, headers });
}

/**
 * Sends attempts through Angular's `HttpClient` and its interceptors. A call's `context` may be an
 * `HttpContext`. Responses are JSON unless the call has a `responseType`. Streams go to `fetch`.
 * @param http Default: the one of the current injection context.
 */
export function httpClientTransport(http: HttpClient = inject(HttpClient)): Transport {
  check(
    typeof http?.request === "function",
    "the argument of httpClientTransport",
    "an HttpClient",
  );
  return async (url, init, { context, onProgress, responseType = "json" }) => {
    if (responseType === "stream" || init.body instanceof ReadableStream) return fetch(url, init);
    const { method, signal, credentials, ...rest } = init;
    signal.throwIfAborted();
    const events = http.request(method, url, {
      ...rest,
      ...(credentials === "include" ? { withCredentials: true } : { credentials }),
      body: toBody(init),
      context: context instanceof HttpContext ? context : undefined,
      responseType: responseType === "arrayBuffer" ? "arraybuffer" : responseType,
      reportProgress: !!onProgress,
      observe: "events",
    });
    const [answer, body] = await new Promise<[HttpResponseBase, unknown]>((resolve, reject) => {
      const subscription = events.subscribe({
        next(event) {
          if (event.type === HttpEventType.Response) resolve([event, event.body]);
          if (!("loaded" in event)) return;
          const direction = event.type === HttpEventType.UploadProgress ? "upload" : "download";
          isolate(() => onProgress?.({ direction, loaded: event.loaded, total: event.total }));
        },
        error: (error) =>
          error instanceof HttpErrorResponse ? resolve([error, error.error]) : reject(error),
        complete: () => reject(new Error("an interceptor ended the request without a response")),
      });
      subscription.add(onAbort(signal, () => (subscription.unsubscribe(), reject(signal.reason))));
    });
    const response = toResponse(
      answer,
      method === "HEAD" ? undefined : body,
      responseType === "json",
    );
    return Object.defineProperties(response, {
      // Without a body stream, the client does not report the download a second time.
      body: { value: null },
      redirected: { value: !!answer.redirected },
    });
  };
}
