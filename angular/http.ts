import { HttpClient, HttpContext, HttpErrorResponse, HttpEventType } from "@angular/common/http";
import type { HttpEvent, HttpResponseBase } from "@angular/common/http";
import { inject } from "@angular/core";
import type { Transport, TransportInit } from "headgate";
import { check, isolate, onAbort } from "headgate/kit";
import type { TransportOptions } from "../core/internal";
import { markHttpClientTransport } from "./interceptor-warning";

/** A response from `HttpClient`, successful or not, with its decoded body. */
interface Received {
  response: HttpResponseBase;
  body: unknown;
}

/** The part of an RxJS `Observable` that is used here. */
type HttpEvents = Pick<ReturnType<HttpClient["request"]>, "subscribe">;

/** `Response` throws if it is given a body with one of these. */
const NULL_BODY_STATUSES = [204, 205, 304];
const JSON_TYPE = /[/+]json/i;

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

function headersOf({ headers: received }: HttpResponseBase): Headers {
  const headers = new Headers();
  for (const name of received.keys()) headers.set(name, received.getAll(name)!.join(", "));
  return headers;
}

/**
 * The rejection for what an interceptor threw. The network is not to blame, and trying again would
 * not help, unless the value or its `cause` says what the server did.
 */
function toRejection(thrown: unknown): unknown {
  const { name, status: ownStatus, cause } = Object(thrown) as Error & { status?: unknown };
  const original = cause instanceof HttpErrorResponse ? cause : undefined;
  const status = original?.status ?? ownStatus;
  if (status === 0) return thrown;
  const rejection = Object.assign(new Error("an interceptor failed", { cause: thrown }), {
    name: "HeadgateTransportError",
    // RxJS's `timeout` operator throws this.
    kind: name === "TimeoutError" ? "timeout" : "plugin",
  });
  if (typeof status !== "number" || !(status >= 300 && status < 600)) return rejection;
  const headers = original ? headersOf(original) : new Headers();
  const content: unknown = original?.error ?? undefined;
  const isText = typeof content === "string";
  const response = {
    status,
    headers,
    body: isText ? undefined : content,
    text: isText ? content : "",
  };
  return Object.assign(rejection, { kind: "http", response });
}

/** Encodes again what `HttpClient` has decoded. `asJson` says that it was asked to parse. */
function toResponse(response: HttpResponseBase, body: unknown, asJson: boolean): Response {
  const { ok, status, responseType } = response;
  if (responseType === "opaque" || responseType === "opaqueredirect") {
    return Object.defineProperty(Response.error(), "type", { value: responseType });
  }
  // Status 0 is a network error, which a transport reports by throwing.
  if (status < 200) throw response;
  const headers = headersOf(response);
  if (isEmptyBody(body, headers, asJson) || NULL_BODY_STATUSES.includes(status)) {
    return new Response(null, { status, headers });
  }
  if (body instanceof Blob || body instanceof ArrayBuffer) {
    return new Response(body, { status, headers });
  }

  // A string from a successful JSON request is a parsed value, and not the raw text.
  const isRawText = typeof body === "string" && !(asJson && ok);
  const receivedType = headers.get("content-type") ?? "text/plain";
  const type = isRawText || JSON_TYPE.test(receivedType) ? receivedType : "application/json";
  // `Response` encodes a string as UTF-8, whatever the server used.
  headers.set("content-type", type.replace(/charset\s*=[^;]+/i, "charset=utf-8"));
  if (isRawText) return new Response(body, { status, headers });
  // A 2xx that failed is one that `HttpClient` could not parse, so the client must fail to as well.
  const isUnparsable = !ok && status < 300;
  return new Response(isUnparsable ? "not JSON" : JSON.stringify(body), { status, headers });
}

/** Whether more of a body is awaited after `event`. Once it is whole, only interceptors take time. */
function isBodyUnderWay(event: HttpEvent<unknown>): boolean {
  if (event.type === HttpEventType.ResponseHeader) return true;
  return event.type === HttpEventType.DownloadProgress && event.loaded !== event.total;
}

/** Subscribes to a request's events, which sends it. It resolves for error statuses too. */
function receive(
  events: HttpEvents,
  signal: AbortSignal,
  { onProgress, idleTimer }: TransportOptions,
): Promise<Received> {
  return new Promise((resolve, reject) => {
    const subscription = events.subscribe({
      next(event: HttpEvent<unknown>) {
        if (event.type === HttpEventType.Response) resolve({ response: event, body: event.body });
        if (isBodyUnderWay(event)) idleTimer?.restart();
        else idleTimer?.stop();
        if (!("loaded" in event)) return;
        const direction = event.type === HttpEventType.UploadProgress ? "upload" : "download";
        isolate(() => onProgress?.({ direction, loaded: event.loaded, total: event.total }));
      },
      error(error) {
        if (error instanceof HttpErrorResponse) resolve({ response: error, body: error.error });
        else reject(toRejection(error));
      },
      complete: () =>
        reject(toRejection(new Error("an interceptor ended the request without a response"))),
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
 *
 * - `init: { credentials: "include" }` becomes `withCredentials`. Other `init` fields pass
 *   unchanged.
 * - Interceptors see a JSON request body as its parsed value.
 * - A response that is not JSON fails as `invalid-response` unless the call has a `responseType`.
 * - With the client's `parseJson`, JSON is requested as text, because `HttpClient` would round
 *   large integers. Interceptors then see the response body as a string.
 * - `HttpClient` decodes text itself, and with `withFetch()` always as UTF-8. Ask for an
 *   `"arrayBuffer"` to decode another charset.
 * - `onProgress` and `idleTimeout` turn on `reportProgress`. Without `withFetch()`, `idleTimeout`
 *   counts from the first byte of the body.
 * - Without `withFetch()`, Angular warns that it ignores the `cache` option.
 * - `maxResponseBytes` is checked after the whole body has arrived.
 * - An abort or a timeout unsubscribes, which cancels the request.
 * - An `HttpErrorResponse` is an `http` error, or a `network` error if its status is 0.
 * - An interceptor that throws, or ends without a response, causes a `plugin` error. The thrown
 *   value becomes its `cause`. If that value has a numeric `status`, or an `HttpErrorResponse` as
 *   its own `cause`, the error is `http` or `network` instead.
 * - RxJS's `TimeoutError` is a `timeout`.
 * @param http Default: the one of the current injection context.
 */
export function httpClientTransport(http: HttpClient = inject(HttpClient)): Transport {
  check(
    typeof http?.request === "function",
    "the argument of httpClientTransport()",
    "an HttpClient",
  );
  const transport: Transport = async (url, init, options: TransportOptions) => {
    const { context, onProgress, idleTimer, parseJson, responseType = "json" } = options;
    if (responseType === "stream" || init.body instanceof ReadableStream) return fetch(url, init);
    const { method, signal, credentials, ...rest } = init;
    signal.throwIfAborted();
    // `HttpClient` would parse with `JSON.parse`, and lose what `parseJson` is there to keep.
    const isJsonAsText = responseType === "json" && !!parseJson;
    const asked = isJsonAsText ? "text" : responseType;
    const events = http.request(method, url, {
      ...rest,
      ...(credentials === "include" ? { withCredentials: true } : { credentials }),
      body: toRequestBody(init),
      context: context instanceof HttpContext ? context : undefined,
      responseType: asked === "arrayBuffer" ? "arraybuffer" : asked,
      reportProgress: Boolean(onProgress ?? idleTimer),
      observe: "events",
    });
    const received = await receive(events, signal, options);
    const body = method === "HEAD" ? undefined : received.body;
    const response = toResponse(received.response, body, asked === "json");
    if (
      isJsonAsText &&
      response.ok &&
      !JSON_TYPE.test(response.headers.get("content-type") ?? "")
    ) {
      response.headers.set("content-type", "application/json");
    }
    return Object.defineProperties(response, {
      // Without a body stream, the client does not report the download a second time.
      body: { value: null },
      redirected: { value: Boolean(received.response.redirected) },
    });
  };
  markHttpClientTransport(transport);
  return transport;
}
