import { check } from "../../check";
import { createAlias } from "../../key";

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

/** The objects that one memoized function has been called on. None is kept alive. */
export interface Receivers {
  /** Text that stands for `receiver` alone. A receiver is who it is, whatever it holds. */
  aliasOf(receiver: object): string;
  /** The receiver that `.peek(…)` and its like mean, which is plain only if there is one at most. */
  only(): object | undefined;
}

/** Starts an empty record of receivers. */
export function trackReceivers(): Receivers {
  const aliases = new WeakMap<object, string>();
  let first: WeakRef<object> | undefined;
  let count = 0;
  return {
    aliasOf(receiver) {
      if (!aliases.has(receiver)) {
        aliases.set(receiver, createAlias());
        if (!count++) first = new WeakRef(receiver);
      }
      return aliases.get(receiver)!;
    },
    only() {
      const example = "named, as in load.peek.call(object, id), since several objects use it";
      check(count < 2, "the object of a memoized method", example);
      return first?.deref();
    },
  };
}
