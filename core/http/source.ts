import type { CoreStore } from "../cache/store";
import { definedHeaders } from "../call/headers";
import type { ClientOptions, FetchInit, TransportInit } from "../call/options";
import { failure, type Failure, type Result } from "../call/result";
import type { Owners } from "../identity/owners";
import type { CoreRequest } from "../pipeline/core-request";
import { Lifetime, untilAborted } from "../pipeline/lifetime";
import type { Request } from "../pipeline/request";
import type { Attempt, Source } from "../pipeline/source";
import { adaptToReactNative } from "../platform/native-fetch";
import { isStream } from "../platform/objects";
import { isStreamRefusal, STREAMS_NEED_HTTP2 } from "../platform/request-streams";
import { cannotStream } from "../platform/response-support";
import { hasHttpCache, isReactNative } from "../platform/runtime";
import { planBrowserCache } from "./browser-cache";
import { createEncoder, sign, withFittingType, type HttpCall } from "./encode";
import { createIdleTimer, type IdleTimer } from "./idle-timer";
import { NO_STREAMS, readResponse } from "./response";
import { watchUpload } from "./streams";
import { applyTransform } from "./transform";
import { failureOfRejection, type TransportOptions } from "./transport";

/** The failures of bodies that broke off. The server may have acted on what it got. */
const partlySent = /* @__PURE__ */ new WeakSet<Failure>();

/** The default source: it sends calls with `fetch`, or with the `transport` option. */
export function createHttpSource(
  baseUrl: string,
  client: ClientOptions,
  store: CoreStore,
  owners: Owners,
): Source<HttpCall> {
  async function fetchResult(
    request: Request,
    { signal, onRedirect }: Attempt,
    cache: FetchInit["cache"],
    idleTimer?: IdleTimer,
  ): Promise<Result> {
    const { url, method, body, options } = request;
    const init: TransportInit = {
      // `fetch` refuses to stream a body without this.
      ...(isStream(body) && { duplex: "half" }),
      ...client.init,
      ...options.init,
      ...(cache && { cache }),
      method,
      headers: definedHeaders(request.headers),
      body,
      signal,
    };
    if (isReactNative()) adaptToReactNative(init);
    const transport = options.transport ?? client.transport;
    const upload = watchUpload(body, signal);
    const { parseJson } = client;
    const transportOptions: TransportOptions =
      idleTimer || parseJson ? { ...options, idleTimer, parseJson } : options;
    let response: Response | undefined;
    try {
      // Such a `fetch` would wait for the end of a stream that may have none.
      if (options.responseType === "stream" && !transport && cannotStream(client.fetch ?? fetch)) {
        return failure(request, "invalid-input", NO_STREAMS);
      }
      response = await (transport
        ? transport(url, init, transportOptions)
        : (client.fetch ?? fetch)(url, init));
      idleTimer?.stop();
      if (response.redirected) onRedirect();
      const result = await readResponse(response, request, client, idleTimer);
      if (!result.ok) upload?.stop();
      return result;
    } catch (cause) {
      upload?.stop();
      const mayBeRefused = isStream(body) && !response && !upload?.failure && !client.fetch;
      if (mayBeRefused && isStreamRefusal(cause, url)) {
        return failure(request, "invalid-input", STREAMS_NEED_HTTP2);
      }
      if (!upload?.failure) return failureOfRejection(request, cause);
      const result = failure(request, "invalid-input", upload.failure.cause);
      partlySent.add(result);
      return result;
    }
  }

  /** Like `fetchResult`, but a body that sends nothing for `limit` milliseconds aborts the attempt. */
  async function fetchUntilIdle(
    request: Request,
    attempt: Attempt,
    cache: FetchInit["cache"],
    limit: number,
  ): Promise<Result> {
    const lifetime = new Lifetime(request.priority);
    lifetime.abortOn(attempt.signal);
    const idleTimer = createIdleTimer(limit, (reason) => lifetime.abort(reason));
    const work = fetchResult(request, { ...attempt, signal: lifetime.signal }, cache, idleTimer);
    const result = await untilAborted(request as CoreRequest, work, lifetime);
    idleTimer.stop();
    return result;
  }

  return {
    name: "http",
    encode: createEncoder(baseUrl, client),
    sign,
    wasDeclined,
    isDownload: ({ options: { responseType } }) =>
      responseType === "blob" || responseType === "arrayBuffer" || responseType === "stream",

    send(given, call, attempt) {
      const request = withFittingType(given, call);
      const givenMode = request.options.init?.cache ?? client.init?.cache;
      const plan = hasHttpCache()
        ? planBrowserCache(store, request, attempt, givenMode, owners.hasChanged())
        : undefined;
      const { idleTimeout } = request.options;
      const fetched = idleTimeout
        ? fetchUntilIdle(request, attempt, plan?.mode, idleTimeout)
        : fetchResult(request, attempt, plan?.mode);
      const { transform } = client;
      const result = transform
        ? fetched.then((response) => applyTransform(transform, request, response))
        : fetched;
      return { result, onEnd: plan?.onEnd };
    },
  };
}

function wasDeclined(result: Failure): boolean {
  const { error, status } = result;
  if (error.kind === "invalid-input") return !partlySent.has(result);
  return error.kind === "http" && isClientError(status);
}

function isClientError(status: number): boolean {
  return status >= 400 && status < 500;
}
