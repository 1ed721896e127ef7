import type { CoreStore } from "../cache/store";
import { definedHeaders } from "../call/headers";
import type { ClientOptions, FetchInit, TransportInit } from "../call/options";
import { failure, type Result } from "../call/result";
import type { Owners } from "../identity/owners";
import type { Request } from "../pipeline/request";
import type { Attempt, Source } from "../pipeline/source";
import { isStream } from "../platform/objects";
import { isPageOrWebWorker } from "../platform/runtime";
import { planBrowserCache } from "./browser-cache";
import { createEncoder, sign, withFittingType, type HttpCall } from "./encode";
import { DEFAULT_MAX_RESPONSE_BYTES, readResponse } from "./response";
import { watchUpload } from "./streams";
import { applyTransform } from "./transform";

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
    const transport = options.transport ?? client.transport;
    const upload = watchUpload(body, signal);
    try {
      const response = await (transport
        ? transport(url, init, options)
        : (client.fetch ?? fetch)(url, init));
      if (response.redirected) onRedirect();
      const limit = client.maxResponseBytes ?? DEFAULT_MAX_RESPONSE_BYTES;
      return await readResponse(response, request, limit);
    } catch (cause) {
      if (upload?.failure) return failure(request, "invalid-input", upload.failure.cause);
      return failure(request, "network", cause);
    }
  }

  return {
    name: "http",
    encode: createEncoder(baseUrl, client),
    sign,
    wasDeclined: ({ error, status }) => error.kind === "http" && isClientError(status),
    isDownload: ({ options: { responseType } }) =>
      responseType === "blob" || responseType === "arrayBuffer" || responseType === "stream",

    send(given, call, attempt) {
      const request = withFittingType(given, call);
      const givenMode = request.options.init?.cache ?? client.init?.cache;
      const plan = isPageOrWebWorker()
        ? planBrowserCache(store, request, attempt, givenMode, owners.hasChanged())
        : undefined;
      const { transform } = client;
      const fetched = fetchResult(request, attempt, plan?.mode);
      const result = transform
        ? fetched.then((response) => applyTransform(transform, request, response))
        : fetched;
      return { result, onEnd: plan?.onEnd };
    },
  };
}

function isClientError(status: number): boolean {
  return status >= 400 && status < 500;
}
