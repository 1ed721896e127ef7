import { createLimiter, getEngine } from "./create-limiter";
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
 * A method decorator that runs every call as a task of `limiter`. Given options instead, it creates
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
  const { wrap } = getEngine(limiter) ? (limiter as Limiter) : createLimiter(limiter as object);

  function wrapMethod(method: unknown): unknown {
    if (typeof method !== "function") {
      throw new TypeError(
        "Headgate: @limited can only decorate a method. For anything else, use limiter.wrap().",
      );
    }
    return wrap(method as AsyncMethod, options);
  }

  function decorate(target: unknown, context: unknown, descriptor?: PropertyDescriptor): unknown {
    // A legacy decorator gets the method's name where a standard one gets a context object.
    const isLegacy = typeof context !== "object";
    if (isLegacy) return { ...descriptor, value: wrapMethod(descriptor?.value) };
    const isMethod = (context as { kind?: string }).kind === "method";
    return wrapMethod(isMethod ? target : undefined);
  }

  return decorate as LimitedDecorator;
}
