import { requireSync } from "../platform/awaitable";
import { check } from "../platform/check";
import { checkSafeInteger, isLosslessNumber } from "../platform/numbers";
import { hasLoneSurrogate, isPrimitive } from "../platform/objects";
import { remember } from "../platform/remember";
import type { Method } from "../schema/schema";
import type { AnySelector } from "./api";
import type { Call, FunctionKey } from "./call";
import type { AnyReadSelector } from "./definition";
import type { RequestOptions } from "./options";
import type { Fault } from "./result";
import { countSelector } from "./selector-warnings";

const METHODS: Method[] = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];

/** A call, or why there is none. */
export interface SelectedCall extends Call {
  options: RequestOptions;
  readonly fault?: Fault;
  /** The selector returned a falsy value. */
  readonly isDisabled?: boolean;
  /** It is from `client.define`. */
  readonly isDefined?: boolean;
  /** It is from `api.stream`. Its `fault` is for every reader but that of a subscription. */
  readonly isStream?: boolean;
}

type Endpoint<Value> = (options?: RequestOptions) => Value;

/** `api` as it is at run time, whatever the schema. */
interface UntypedApi<Value> {
  (route: string): Record<Method, Endpoint<Value>>;
  read(key: FunctionKey, run: Call["run"], options?: RequestOptions): Value;
  write(key: FunctionKey, run: Call["run"]): Endpoint<Value>;
  stream(key: FunctionKey, open: Call["run"], options?: RequestOptions): Value;
}

/** Makes an `api`, which hands each call to `receive`. */
export function createApi<Value>(receive: (call: SelectedCall) => Value): UntypedApi<Value> {
  const routes = new Map<string, Record<Method, Endpoint<Value>>>();

  function createEndpoints(route: string): Record<Method, Endpoint<Value>> {
    const endpoints = {} as Record<Method, Endpoint<Value>>;
    for (const method of METHODS) {
      endpoints[method] = (options) => receive({ method, route, options: options ?? {} });
    }
    return endpoints;
  }

  const api = ((route) => remember(routes, route, createEndpoints)) as UntypedApi<Value>;
  api.read = (key, run, options) => receive(functionCall("GET", key, run, options));
  api.write = (key, run, ...extra: unknown[]) => {
    // Ignoring it would lose the write without a word.
    if (extra.length) {
      throw new TypeError(
        "Headgate: api.write takes no input. Call the endpoint that it returns: api.write(key, run)(input).",
      );
    }
    return (options) => receive(functionCall("POST", key, run, options));
  };
  api.stream = (key, open, options) => {
    const call = functionCall("GET", key, open, options);
    const cause = "api.stream is for the selector of a subscription or of iterateStream.";
    const fault: Fault = { kind: "invalid-input", cause };
    return receive(call.fault ? call : { ...call, isStream: true, fault });
  };
  return api;
}

function functionCall(
  method: Method,
  key: FunctionKey,
  run: Call["run"],
  options: RequestOptions | undefined,
): SelectedCall {
  try {
    check(Array.isArray(key) && key.length, "the key", 'a list like ["users", 7]');
    check(typeof run === "function", "the argument after the key", "a function");
    check(key[0] !== "", "the first item of the key", "a name, and not empty");
    const route = Array.from(key, encodeKeyPart).join("/");
    return { source: "function", method, route, options: options ?? {}, run };
  } catch (cause) {
    return { method, route: "", options: options ?? {}, fault: { kind: "invalid-input", cause } };
  }
}

function encodeKeyPart(part: unknown, index: number): string {
  if (typeof part === "string" && hasLoneSurrogate(part)) {
    throw new TypeError(
      `item ${index} of the key has a lone surrogate, such as half an emoji. Slice text by code points.`,
    );
  }
  checkSafeInteger(`item ${index} of the key`, part);
  const isNumber = Number.isFinite(part) || typeof part === "bigint" || isLosslessNumber(part);
  if (typeof part === "string" || isNumber) return encodeURIComponent(String(part));
  const given = isPrimitive(part) ? String(part) : "an object";
  throw new TypeError(
    `item ${index} of the key must be a string or a number, not ${given}. Put other input in query.`,
  );
}

/** The `api` that selectors are given: it returns each call and sends nothing. */
const describingApi = /* @__PURE__ */ createApi((call) => call);

/** Runs a selector, and lays `options` over those of its call. It throws what the selector throws. */
function describe(selector: AnyReadSelector, options: RequestOptions | undefined): SelectedCall {
  let call = (selector as AnySelector)(describingApi as never);
  // An endpoint that was not called, or a definition.
  if (typeof call === "function") call = call();
  if (call && call.method) return withOptions({ ...call }, options);
  requireSync(call, "a selector");
  const cause = "the selector returned no call. Return one, such as api(route).GET().";
  return { ...failedCall({ kind: "invalid-input", cause }, options), isDisabled: !call };
}

/** Runs a selector, and lays `options` over those of its call. It never throws. */
export function select(selector: AnyReadSelector, options?: RequestOptions): SelectedCall {
  countSelector(1);
  try {
    return describe(selector, options);
  } catch (cause) {
    return failedCall({ kind: "plugin", cause }, options);
  } finally {
    countSelector(-1);
  }
}

/** A selector whose call has `options`. It needs no `api`, so another selector may return it. */
export function define(
  selector: AnyReadSelector,
  options: RequestOptions | undefined,
): AnySelector {
  check(typeof selector === "function", "the first argument of define", "a selector");
  return () => ({ ...describe(selector, options), isDefined: true });
}

/** Runs the selector of a list of calls. If it throws, this gives `count` calls with that fault. */
export function selectList(
  selector: (api: never) => unknown,
  options: RequestOptions | undefined,
  count: number,
): SelectedCall[] {
  countSelector(1);
  try {
    const calls = requireSync(selector(describingApi as never), "a selector") || [];
    check(Array.isArray(calls), "what the selector returns", "a list of calls");
    return Array.from(calls, (call: Call) => select(() => call, options));
  } catch (cause) {
    return Array.from({ length: count }, () => failedCall({ kind: "plugin", cause }, options));
  } finally {
    countSelector(-1);
  }
}

/** A call that a plugin wrote out by hand or read from storage, checked. It never throws. */
export function fromDescription(description: Call): SelectedCall {
  try {
    const { source, method, route, options, run } = description ?? {};
    check(METHODS.includes(method), "a call's method", `one of ${METHODS.join(", ")}`);
    check(typeof route === "string", "a call's route", "a string");
    // JSON drops a function, and the call must not go out over HTTP instead.
    check(
      source !== "function" || typeof run === "function",
      "a function call's run",
      "a function",
    );
    return { source, method, route, options: { ...options }, run };
  } catch (cause) {
    return failedCall({ kind: "invalid-input", cause }, undefined);
  }
}

function failedCall(fault: Fault, options: RequestOptions | undefined): SelectedCall {
  return { method: "GET", route: "", options: { ...options }, fault };
}

/** `call` with `options`, if any, laid over its own. */
export function withOptions(call: SelectedCall, options: RequestOptions | undefined): SelectedCall {
  if (!options) return call;
  // A wrapper hook passes on the options that it was not given too, which must not undo a definition's.
  const given = call.isDefined
    ? Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined))
    : options;
  return { ...call, options: mergeOptions(call.options, given) };
}

/** `base` with `overrides` laid over it. `params`, `query` and `headers` merge field by field. */
export function mergeOptions(
  base: RequestOptions,
  overrides: RequestOptions | undefined,
): RequestOptions {
  // Several times faster than spreading two objects, and this runs on every render.
  const merged = Object.assign({}, base, overrides) as Record<string, unknown>;
  for (const field of ["params", "query", "headers"] as const) {
    const baseValue = base[field];
    if (!baseValue || merged[field] === baseValue) continue;
    const override = overrides![field];
    merged[field] = override ? { ...toRecord(baseValue), ...toRecord(override) } : baseValue;
  }
  return merged;
}

/** `value` as a record. Of a list of pairs, a name that repeats keeps all its values. */
export function toRecord(value: object): object {
  if (!(Symbol.iterator in value)) return value;
  const record = Object.create(null) as Record<string, unknown>;
  for (const [name, item] of value as Headers) {
    record[name] = name in record ? [record[name], item].flat() : item;
  }
  return record;
}
