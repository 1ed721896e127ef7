import { requireSync } from "../platform/awaitable";
import { check, checkFunctions } from "../platform/check";

type Method = (...values: unknown[]) => unknown;

/** `source` and its prototypes, without `Object.prototype` and `Function.prototype`. */
function prototypeChain(source: object): object[] {
  const chain: object[] = [];
  let owner: object | null = source;
  while (owner && owner !== Function.prototype) {
    // Unlike a comparison with `Object.prototype`, this works across realms.
    const isObjectPrototype = owner !== source && Object.hasOwn(owner, "isPrototypeOf");
    if (isObjectPrototype) break;
    chain.push(owner);
    owner = Object.getPrototypeOf(owner) as object | null;
  }
  return chain;
}

function defineIfAbsent(target: object, name: string, property: PropertyDescriptor): void {
  if (Object.hasOwn(target, name)) return;
  Object.defineProperty(target, name, { configurable: true, ...property });
}

/**
 * Returns a view of `source` in which each method that `filter` accepts, inherited ones too, is
 * wrapped by `wrap` and stored under its name plus `suffix`. Methods run on `source` itself, so
 * private fields work, and a method that calls another does not go through the wrapper again.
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

  function addToView(name: string, { value, enumerable }: PropertyDescriptor): void {
    if (typeof value !== "function") {
      defineIfAbsent(view, name, {
        get: () => Reflect.get(source, name),
        set: (next: unknown) => Reflect.set(source, name, next),
        enumerable,
      });
      return;
    }
    const method = (value as Method).bind(source);
    if (requireSync(filter(name), "filter")) {
      defineIfAbsent(view, name + suffix, {
        value: wrap(method, name),
        enumerable,
        writable: true,
      });
    }
    // The unwrapped method, unless the wrapper has just taken its name.
    defineIfAbsent(view, name, { value: method, enumerable, writable: true });
  }

  const seen = new Set(["constructor"]);
  for (const owner of prototypeChain(source)) {
    for (const [name, property] of Object.entries(Object.getOwnPropertyDescriptors(owner))) {
      if (seen.has(name)) continue;
      seen.add(name);
      addToView(name, property);
    }
  }
  return view;
}
