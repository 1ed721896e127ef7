import { DestroyRef, inject } from "@angular/core";
import type { AnyClient, Request, Transport } from "headgate";
import { onUnsettledCall, transportOf, warnOnce } from "../core/internal";

const httpClientTransports = /* @__PURE__ */ new WeakSet<Transport>();

/** In a development build, notes that `transport` goes through `HttpClient`. */
export function markHttpClientTransport(transport: Transport): void {
  try {
    if (process.env.NODE_ENV !== "production") httpClientTransports.add(transport);
  } catch {
    // There is no `process`.
  }
}

function hasInterceptors({ host }: AnyClient): boolean {
  const transport = transportOf(host);
  return !!transport && httpClientTransports.has(transport);
}

function reportCall({ cause, source, options }: Request): void {
  // An inject function outside a route's provider is right to use the module-level client.
  if (cause !== "direct" && cause !== "prefetch") return;
  // These would not go through `HttpClient` on the provided client either.
  if (source !== "http" || options.transport || options.responseType === "stream") return;
  warnOnce(
    "a call on the module-level client skips HttpClient's interceptors, since only the client " +
      "from provideClient() has httpClientTransport(). Make the call on injectClient(), or on " +
      "client.fork() if it should skip them.",
  );
}

/**
 * In a development build, warns of calls on `moduleClient` that miss the interceptors of `provided`,
 * until the injection context is destroyed. Only the outermost provider stands in for that client.
 */
export function warnOfSkippedInterceptors(
  moduleClient: AnyClient,
  provided: AnyClient,
  isRoot: () => boolean,
): void {
  try {
    if (process.env.NODE_ENV !== "production") {
      if (!isRoot() || !hasInterceptors(provided) || hasInterceptors(moduleClient)) return;
      // A listener of its own, so that the end of one server render leaves the others theirs.
      const stop = onUnsettledCall(moduleClient.host, (request) => reportCall(request));
      inject(DestroyRef).onDestroy(stop);
    }
  } catch {
    // There is no `process`.
  }
}
