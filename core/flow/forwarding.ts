type AnyFunction = (...args: never[]) => unknown;

/** A registered symbol, so that the ESM and CommonJS copies see through each other's wrappers. */
const INNER = /* @__PURE__ */ Symbol.for("headgate.inner");

/** Notes that `wrapper` uses `this` only to pass it on to `inner`. */
export function markForwarding<Wrapper extends AnyFunction>(
  inner: AnyFunction,
  wrapper: Wrapper,
): Wrapper {
  return Object.defineProperty(wrapper, INNER, { value: inner });
}

/**
 * Whether `fn` may depend on the object that it is called on. It errs towards yes. One that cannot
 * shares its results however it is reached: `load()`, `module.load()` or `this.load()`.
 */
export function seesReceiver(fn: AnyFunction & { [INNER]?: AnyFunction }): boolean {
  if (fn[INNER]) return seesReceiver(fn[INNER]);
  const source = Function.prototype.toString.call(fn);
  const isArrow = /^(async\s*)?(\(|[\w$]+\s*=>)/.test(source);
  const mayUseIt = /\b(this|super|eval)\b|\[(native |byte)code\]/.test(source);
  return mayUseIt && !isArrow && !fn.name.startsWith("bound ");
}
