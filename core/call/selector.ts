import { remember } from "../platform/remember";
import type { AnySelector, Call } from "./api";
import type { RequestOptions } from "./options";
import type { Method } from "../schema/schema";

const METHODS: Method[] = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];

type Endpoints<Value> = Record<Method, (options?: RequestOptions) => Value>;

/** An `api` function whose methods hand their call to `receive`. */
export function createApi<Value>(
  receive: (call: Call) => Value,
): (route: string) => Endpoints<Value> {
  const routes = new Map<string, Endpoints<Value>>();
  const create = (route: string): Endpoints<Value> => {
    const endpoints = {} as Endpoints<Value>;
    for (const method of METHODS) {
      endpoints[method] = (options) => receive({ method, route, options: options ?? {} });
    }
    return endpoints;
  };
  return (route) => remember(routes, route, create);
}

const describingApi = /* @__PURE__ */ createApi((call) => call);

/** A call, or why a selector gave none. */
export interface Selection extends Call {
  options: RequestOptions;
  readonly fault?: [kind: "invalid-input" | "plugin", cause: unknown];
  /** The selector returned a falsy value. */
  readonly disabled?: boolean;
}

/** Runs a selector, and lays `options` over those of its call. It never throws. */
export function select(selector: AnySelector, options?: RequestOptions): Selection {
  let fault: Selection["fault"];
  let disabled = false;
  try {
    let call = selector(describingApi as never);
    if (typeof call === "function") call = call();
    if (call && call.method) {
      return withOptions({ ...call }, options);
    }
    fault = ["invalid-input", "the selector returned no call"];
    disabled = !call;
  } catch (cause) {
    fault = ["plugin", cause];
  }
  return { method: "GET", route: "", options: { ...options }, fault, disabled };
}

/** `selection` with `options`, if any, laid over its own. */
export function withOptions(selection: Selection, options: RequestOptions | undefined): Selection {
  return options ? { ...selection, options: overlay(selection.options, options) } : selection;
}

/** `base` with `over` laid on it. `params`, `query` and `headers` merge field by field. */
export function overlay(base: RequestOptions, over: RequestOptions | undefined): RequestOptions {
  // Several times faster than spreading two objects, and this runs on every render.
  const merged = Object.assign({}, base, over) as Record<string, unknown>;
  for (const field of ["params", "query", "headers"] as const) {
    const under = base[field];
    if (under && merged[field] !== under) {
      merged[field] = over![field] ? { ...recordOf(under), ...recordOf(over![field]) } : under;
    }
  }
  return merged;
}

/** `value` as a record. Of a list of pairs, a name that repeats keeps all its values. */
function recordOf(value: object): object {
  if (!(Symbol.iterator in value)) return value;
  const record = Object.create(null) as Record<string, unknown>;
  for (const [name, item] of value as Headers) {
    record[name] = name in record ? [record[name], item].flat() : item;
  }
  return record;
}
