type AnyFunction = (...args: never[]) => unknown;

/** A registered symbol, so that the ESM and CommonJS copies see through each other's wrappers. */
const INNER = /* @__PURE__ */ Symbol.for("headgate.inner");

/** Records that `wrapper` uses `this` only to pass it on to `inner`. */
export function markForwarding<Wrapper extends AnyFunction>(
  inner: AnyFunction,
  wrapper: Wrapper,
): Wrapper {
  return Object.defineProperty(wrapper, INNER, { value: inner });
}

/**
 * Whether `fn` may depend on `this`, judging by its source text. In doubt it returns true. If it
 * does not, `memoize` shares results between `load()`, `module.load()` and `this.load()`.
 */
export function mayUseThis(fn: AnyFunction & { [INNER]?: AnyFunction }): boolean {
  if (fn[INNER]) return mayUseThis(fn[INNER]);
  const source = Function.prototype.toString.call(fn);
  const isArrow = /^(async\s*)?(\(|[\w$]+\s*=>)/.test(source);
  const mentionsThis = /\b(this|super|eval)\b/.test(source);
  const isSourceHidden = source.includes("[native code]") || source.includes("[bytecode]");
  return (mentionsThis || isSourceHidden) && !isArrow && !fn.name.startsWith("bound ");
}
