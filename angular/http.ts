import { HttpClient, HttpContext, HttpErrorResponse, HttpEventType } from "@angular/common/http";
import type { HttpEvent, HttpResponseBase } from "@angular/common/http";
import { inject } from "@angular/core";
import type { Progress, Transport, TransportInit } from "headgate";
import { check, isolate, onAbort } from "headgate/kit";

/** A response from `HttpClient`, successful or not, with its decoded body. */
interface Received {
  response: HttpResponseBase;
  body: unknown;
}

/** The part of an RxJS `Observable` that is used here. */
type HttpEvents = Pick<ReturnType<HttpClient["request"]>, "subscribe">;

/** `Response` throws if it is given a body with one of these. */
const NULL_BODY_STATUSES = [204, 205, 304];

/** The body as interceptors expect it: JSON is parsed, if serializing it again gives the same text. */
function toRequestBody({ body, headers }: TransportInit): unknown {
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

/** Whether the response had no body. `asJson` says that `HttpClient` was asked to parse it. */
function isEmptyBody(body: unknown, headers: Headers, asJson: boolean): boolean {
  if (body === null) {
    // `HttpClient` gives null both for no body and for the four characters of the JSON `null`.
    const isJsonNull = asJson && headers.get("content-length") === "4";
    return !isJsonNull;
  }
  // After an XHR error, `HttpClient` puts the event where the body would be.
  return body === undefined || body instanceof Event;
}

/** Encodes again what `HttpClient` has decoded. `asJson` says that it was asked to parse. */
function toResponse(response: HttpResponseBase, body: unknown, asJson: boolean): Response {
  const { ok, status } = response;
  // Status 0 is a network error, which a transport reports by throwing.
  if (status < 200) throw response;
  const headers = new Headers();
  for (const name of response.headers.keys()) {
    headers.set(name, response.headers.getAll(name)!.join(", "));
  }
  if (isEmptyBody(body, headers, asJson) || NULL_BODY_STATUSES.includes(status)) {
    return new Response(null, { status, headers });
  }
  if (body instanceof Blob || body instanceof ArrayBuffer) {
    return new Response(body, { status, headers });
  }

  // A string from a successful JSON request is a parsed value, and not the raw text.
  const isRawText = typeof body === "string" && !(asJson && ok);
  const receivedType = headers.get("content-type") ?? "text/plain";
  const type = isRawText || /[/+]json/i.test(receivedType) ? receivedType : "application/json";
  // `Response` encodes a string as UTF-8, whatever the server used.
  headers.set("content-type", type.replace(/charset=[^;]+/i, "charset=utf-8"));
  if (isRawText) return new Response(body, { status, headers });
  // A 2xx that failed is one that `HttpClient` could not parse, so the client must fail to as well.
  const isUnparsable = !ok && status < 300;
  return new Response(isUnparsable ? "not JSON" : JSON.stringify(body), { status, headers });
}

/** Subscribes to a request's events, which sends it. It resolves for error statuses too. */
function receive(
  events: HttpEvents,
  signal: AbortSignal,
  onProgress: ((progress: Progress) => void) | undefined,
): Promise<Received> {
  return new Promise((resolve, reject) => {
    const subscription = events.subscribe({
      next(event: HttpEvent<unknown>) {
        if (event.type === HttpEventType.Response) resolve({ response: event, body: event.body });
        if (!("loaded" in event)) return;
        const direction = event.type === HttpEventType.UploadProgress ? "upload" : "download";
        isolate(() => onProgress?.({ direction, loaded: event.loaded, total: event.total }));
      },
      error(error) {
        if (error instanceof HttpErrorResponse) resolve({ response: error, body: error.error });
        else reject(error);
      },
      complete: () => reject(new Error("an interceptor ended the request without a response")),
    });
    const stopListening = onAbort(signal, () => {
      subscription.unsubscribe();
      reject(signal.reason);
    });
    subscription.add(stopListening);
  });
}

/**
 * Sends attempts through Angular's `HttpClient` and its interceptors. A call's `context` may be an
 * `HttpContext`. Responses are JSON unless the call has a `responseType`. Streams go to `fetch`.
 * @param http Default: the one of the current injection context.
 */
export function httpClientTransport(http: HttpClient = inject(HttpClient)): Transport {
  check(
    typeof http?.request === "function",
    "the argument of httpClientTransport()",
    "an HttpClient",
  );
  return async (url, init, { context, onProgress, responseType = "json" }) => {
    if (responseType === "stream" || init.body instanceof ReadableStream) return fetch(url, init);
    const { method, signal, credentials, ...rest } = init;
    signal.throwIfAborted();
    const events = http.request(method, url, {
      ...rest,
      ...(credentials === "include" ? { withCredentials: true } : { credentials }),
      body: toRequestBody(init),
      context: context instanceof HttpContext ? context : undefined,
      responseType: responseType === "arrayBuffer" ? "arraybuffer" : responseType,
      reportProgress: Boolean(onProgress),
      observe: "events",
    });
    const received = await receive(events, signal, onProgress);
    const body = method === "HEAD" ? undefined : received.body;
    const response = toResponse(received.response, body, responseType === "json");
    return Object.defineProperties(response, {
      // Without a body stream, the client does not report the download a second time.
      body: { value: null },
      redirected: { value: Boolean(received.response.redirected) },
    });
  };
}
