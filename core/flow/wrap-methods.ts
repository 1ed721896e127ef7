import { check } from "../platform/check";
import { checkFunctions } from "../platform/check";

type Method = (...values: unknown[]) => unknown;

/**
 * A view of `source` in which each method that `filter` accepts, inherited ones too, is replaced by
 * `wrap` of it, under its name plus `suffix`. Everything runs on `source` itself, so private fields
 * work, and a method that calls another does not pass through the wrapper a second time.
 */
export function wrapMethods(
  source: object,
  wrap: (method: Method, name: string) => Method,
  filter: (name: string) => boolean = () => true,
  suffix = "",
): object {
  check(Object(source) === source, "the source of the methods", "an object");
  checkFunctions({ filter });
  check(typeof suffix === "string", "suffix", "a string");
  const view = Object.create(source) as object;
  const define = (name: string, property: PropertyDescriptor): unknown =>
    Object.hasOwn(view, name) ||
    Object.defineProperty(view, name, { configurable: true, ...property });
  const seen = new Set(["constructor"]);
  const isRoot = (owner: object): boolean =>
    owner === Function.prototype || (owner !== source && Object.hasOwn(owner, "isPrototypeOf"));
  const chainOf = (owner: object | null): object[] =>
    owner && !isRoot(owner) ? [owner, ...chainOf(Object.getPrototypeOf(owner))] : [];
  for (const owner of chainOf(source)) {
    const properties = Object.entries(Object.getOwnPropertyDescriptors(owner));
    for (const [name, { value, enumerable }] of properties) {
      if (seen.has(name)) continue;
      seen.add(name);
      if (typeof value === "function") {
        const method = (value as Method).bind(source);
        if (filter(name)) {
          define(name + suffix, { value: wrap(method, name), enumerable, writable: true });
        }
        define(name, { value: method, enumerable, writable: true });
      } else {
        const set = (next: unknown): unknown => Reflect.set(source, name, next);
        define(name, { get: () => Reflect.get(source, name), set, enumerable });
      }
    }
  }
  return view;
}
