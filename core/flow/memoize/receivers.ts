import { check } from "../../platform/check";
import { createAlias } from "../../platform/key";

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
