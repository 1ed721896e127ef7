import { check, checkNumbers } from "../platform/check";
import { createAlias, keyOf } from "../platform/key";
import { remember } from "../platform/remember";
import { describeCause } from "../call/result";
import { isSecretRequestHeader } from "../identity/secrets";
import { resolveTags } from "../cache/tags";
import type { ClientOptions } from "../call/options";
import type { PluginHooks } from "./plugin";
import type { Cause } from "./request";
import { encodeBody } from "../http/body";
import { mergeHeaders } from "../call/headers";
import { Lifetime } from "./lifetime";
import { serializeQuery, sortQuery } from "../http/query";
import { CoreRequest } from "./core-request";
import { fillPath } from "../http/route";
import type { Selection } from "../call/selector";

const aliases = /* @__PURE__ */ new Map<string, string>();
let calls = 0;

/** Everything that can change the response, as text. `target` is the path and its query. */
function signatureOf(request: CoreRequest, target: string): string {
  const { responseType, init } = request.options;
  const { method, body, json } = request;
  // An alias keeps a secret out of keys and, unlike a hash, cannot collide.
  const headers = Object.entries(request.headers).map(([name, value]) => [
    name,
    value && isSecretRequestHeader(name) ? remember(aliases, value, createAlias) : value,
  ]);
  if (body === undefined && !headers.length && !responseType && !init) return `${method} ${target}`;
  const given = request.options.body as { describe?(): object };
  const content = json ? [JSON.parse(body as string)] : (given?.describe?.() ?? body);
  const rest = [headers.sort(), content, responseType, init];
  // A path holds no "#", so nothing in it can pass for what follows.
  return `${method} ${target} #${keyOf(rest)}`;
}

/** Makes requests from calls. One that cannot be built has a `fault`; nothing is thrown. */
export function createBuilder(
  baseUrl: string,
  client: ClientOptions,
  plugins: PluginHooks[],
): (selection: Selection, cause: Cause, read?: boolean) => CoreRequest {
  const [base, baseQuery] = splitQuery(baseUrl);
  const prefix = base.replace(/\/?$/, "/");

  return ({ method, route, options, fault }, cause, read) => {
    let request = new CoreRequest();
    const isSafe = method === "GET" || method === "HEAD";
    request.id = ++calls;
    request.kind = read || isSafe || options.as === "read" ? "read" : "write";
    request.cause = cause;
    request.method = method;
    request.path = request.route = route;
    request.options = options;
    request.fault = fault;
    request.lifetime = new Lifetime(options.priority ?? 0);
    request.state = { traffic: { attempts: 0, open: 0, declined: 0 } };
    try {
      if (fault) throw fault[1];
      const { query, body, timeout, deadline, priority, signal } = options;
      if ((timeout ?? deadline ?? priority) !== undefined) {
        checkNumbers({ timeout }, 1);
        checkNumbers({ deadline });
        checkNumbers({ priority }, -Infinity);
      }
      check(!query || typeof query === "object", "query", "an object");
      check(!signal || signal.addEventListener, "signal", "an AbortSignal");
      // After an empty base, a second slash would start another origin.
      request.path = route.replace(/^[\s/\\]+/, "");
      const [path, routeQuery] = splitQuery(fillPath(request.path, options.params));
      const search = joinQuery(
        routeQuery,
        query && (client.serializeQuery ?? serializeQuery)(query as Record<string, unknown>),
      );
      const fullSearch = joinQuery(baseQuery, search);
      request.path = path;
      request.url = prefix + path + (fullSearch && `?${fullSearch}`);
      request.headers = mergeHeaders(request.headers, options.headers);
      if (body !== undefined) {
        if (isSafe) throw new TypeError(`a ${method} cannot have a body`);
        Object.assign(request, encodeBody(body, request.headers));
      }
      for (const plugin of plugins) {
        request = (plugin.prepare?.(request) as CoreRequest | undefined) ?? request;
      }
      const prepared = request;
      const sign = (): string => signatureOf(prepared, path + (search && `?${sortQuery(search)}`));
      if (request.kind === "write") request.state.sign = sign;
      else {
        request.state.signature = sign();
        if (options.responseType !== "stream") {
          request.tags = resolveTags(request.options.tags ?? "self", path);
        }
      }
    } catch (error) {
      request.fault ??= ["invalid-input", error];
      request.state.signature = `!${method} ${route} ${describeCause(error)}`;
    }
    return request;
  };
}

/** The path and the query of a URL. A fragment is never sent, so it is dropped. */
function splitQuery(url: string): [path: string, query: string] {
  if (!/[?#]/.test(url)) return [url, ""];
  return /^([^?#]*)\??([^#]*)/.exec(url)!.slice(1) as [string, string];
}

function joinQuery(first: string, second: string | undefined): string {
  if (!second) return first;
  // A custom serializer may leave these as they are.
  return (first && `${first}&`) + second.replace(/^\?/, "").replaceAll("#", "%23");
}
