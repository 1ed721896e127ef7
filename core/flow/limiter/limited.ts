import { check } from "../../platform/check";
import { createLimiter, engineOf } from "./create-limiter";
import type { Limiter, LimiterOptions, WrapOptions } from "./types";

type AsyncMethod = (...values: never[]) => PromiseLike<unknown>;

/** Decorates a method that returns a promise, in the standard form or the legacy one. */
export interface LimitedDecorator {
  <Method extends AsyncMethod>(method: Method, context: { readonly kind: "method" }): Method;
  <Method extends AsyncMethod>(
    target: object,
    name: string | symbol,
    descriptor: TypedPropertyDescriptor<Method>,
  ): TypedPropertyDescriptor<Method>;
}

/**
 * A method decorator that runs every call as a task of `limiter`. Given options instead, it makes
 * one limiter, which all instances share.
 * @example
 * class Geocoder {
 *   \@limited({ rate: { limit: 1, per: "second" } })
 *   async find(address: string) {}
 * }
 */
export function limited(
  limiter: Limiter | LimiterOptions,
  options?: WrapOptions,
): LimitedDecorator {
  const { wrap } = engineOf(limiter) ? (limiter as Limiter) : createLimiter(limiter as object);
  const decorate = (target: unknown, context: unknown, legacy?: PropertyDescriptor): unknown => {
    const isStandard = typeof context === "object";
    const method = isStandard
      ? (context as { kind?: string }).kind === "method" && target
      : legacy?.value;
    check(typeof method === "function", "what @limited decorates", "a method");
    const value = wrap(method, options);
    return isStandard ? value : { ...legacy, value };
  };
  return decorate as LimitedDecorator;
}
