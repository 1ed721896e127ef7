import { resolveTags } from "../cache/tags";
import type { Cause } from "../call/events";
import { mergeHeaders } from "../call/headers";
import type { RequestOptions } from "../call/options";
import { describeCause } from "../call/result";
import type { SelectedCall } from "../call/selector";
import { isPromise, requireSync } from "../platform/awaitable";
import { check, checkNumbers } from "../platform/check";
import { isPrimitive, typeOf } from "../platform/objects";
import { AttemptLog, CoreRequest } from "./core-request";
import { Lifetime } from "./lifetime";
import type { PluginHooks } from "./plugin";
import type { Source } from "./source";

let lastId = 0;

/** Whether a call is a read by itself, and not because an observer reads with it. */
export function isReadCall({ method, options }: SelectedCall): boolean {
  return method === "GET" || method === "HEAD" || options.as === "read";
}

function checkOptions(options: RequestOptions): void {
  const { query, timeout, idleTimeout, deadline, priority, signal } = options;
  // Most calls have none of these, and this runs on every render.
  if ((timeout ?? idleTimeout ?? deadline ?? priority) !== undefined) {
    checkNumbers({ timeout, idleTimeout }, 1);
    checkNumbers({ deadline });
    checkNumbers({ priority }, -Infinity);
  }
  check(!isPromise(options), "the input", "an object, and not a promise. Await it");
  check(!query || typeof query === "object", "query", "an object");
  check(!signal || signal.addEventListener, "signal", "an AbortSignal");
  const { enabled } = options as { enabled?: unknown };
  if (!isPrimitive(enabled)) {
    const isAsync = isPromise(enabled) || typeOf(enabled) === "AsyncFunction";
    check(!isAsync, "enabled", "true or false, not a promise or an async function");
  }
}

/** Turns a call into a request. One that cannot be built has a `fault`; nothing is thrown. */
export function encodeRequest(
  call: SelectedCall,
  kind: "read" | "write",
  cause: Cause,
  source: Source,
  plugins: readonly PluginHooks[],
): CoreRequest {
  const { method, route, options, fault } = call;
  let request = new CoreRequest();
  request.id = ++lastId;
  request.kind = kind;
  request.cause = cause;
  request.method = method;
  request.route = route;
  request.path = route;
  request.options = options;
  request.sender = source;
  request.fault = fault;
  request.lifetime = new Lifetime(options.priority ?? 0);
  request.state = { attemptLog: new AttemptLog() };
  try {
    if (fault) throw fault.cause;
    if (route.startsWith("/")) request.path = route.replace(/^\/+/, "");
    checkOptions(options);
    const encoded = source.encode(call, mergeHeaders(request.headers, options.headers));
    request.encoded = encoded;
    request.path = encoded.path;
    request.url = encoded.url;
    request.headers = encoded.headers;
    request.body = encoded.body;
    for (const plugin of plugins) {
      const prepared = requireSync(plugin.prepare?.(request), "a plugin's prepare");
      request = (prepared as CoreRequest | undefined) ?? request;
    }
    if (kind === "write") {
      request.state.sign = () => source.sign(request, encoded);
    } else {
      request.state.signature = source.sign(request, encoded);
      const isStorable = options.responseType !== "stream";
      if (isStorable) request.tags = resolveTags(request.options.tags ?? "self", encoded.path);
    }
  } catch (error) {
    request.fault ??= { kind: "invalid-input", cause: error };
    // Equal faults get equal keys, so that a render with the same bad input is no change.
    request.state.signature = `!${method} ${route} ${describeCause(error)}`;
  }
  return request;
}

/**
 * A new read like `request`, which spares encoding it again. It is `undefined` if `request` has a
 * fault, which may be over by now, or a plugin has tied it to a signal.
 */
export function repeatRequest(request: CoreRequest): CoreRequest | undefined {
  if (request.fault || request.lifetime.parent) return;
  const repeated = request.copy();
  repeated.id = ++lastId;
  repeated.lifetime = new Lifetime(request.priority);
  repeated.state = { attemptLog: new AttemptLog(), signature: request.signature };
  return repeated;
}
