import { typeOf } from "../../platform/objects";
import { splitUrl } from "../grouping";

/** The kinds of body that `fetch` can send more than once. */
const REUSABLE_BODIES = ["String", "URLSearchParams", "FormData", "Blob", "File", "ArrayBuffer"];

/** A call to a guarded `fetch`, as a `group` function sees it. */
export interface GuardedRequest {
  /** In upper case. */
  readonly method: string;
  /** As it was given, query included. */
  readonly url: string;
  /** Scheme, host and port; empty for a relative URL outside a browser. */
  readonly origin: string;
  /** The path, without its leading slash or the query. */
  readonly path: string;
}

/** A call to a guarded `fetch`, with what it sends. */
export interface GuardedRequestDetails extends GuardedRequest {
  /** A copy of its headers. */
  readonly headers: Headers;
  /** The `body` of its `init`. That of a `Request` cannot be read in time, and is `undefined`. */
  readonly body: RequestInit["body"];
}

/** The arguments of one call of `fetch`. */
export interface FetchArguments {
  readonly call: GuardedRequestDetails;
  readonly signal: AbortSignal | undefined;
  /** Whether its body can be sent again. */
  readonly isReusable: boolean;
  /** The `input` for one attempt. With `mayRepeat`, the original stays unread. */
  inputFor(mayRepeat: boolean): string | URL | Request;
}

/** Reads the arguments of `fetch`. As in `fetch` itself, `init` overrides a `Request`. */
export function readArguments(
  input: string | URL | Request,
  init: RequestInit | undefined,
): FetchArguments {
  const request = typeof input === "object" && "url" in input ? input : undefined;
  const url = request?.url ?? String(input);
  const method = (init?.method ?? request?.method ?? "GET").toUpperCase();
  // `signal: null` removes the signal of the `Request`.
  const signal = init?.signal === undefined ? request?.signal : init.signal;
  const headers = new Headers(init?.headers ?? request?.headers);
  const body = init?.body;
  const usesOwnBody = body == null && request?.body !== null;
  return {
    call: { method, url, ...splitUrl(url), headers, body },
    signal: signal ?? undefined,
    isReusable: body == null || ArrayBuffer.isView(body) || REUSABLE_BODIES.includes(typeOf(body)),
    inputFor: (mayRepeat) => (mayRepeat && usesOwnBody && request ? request.clone() : input),
  };
}
