import { createAlias } from "../../platform/key";

/** The objects (`this` values) that one memoized function was called on. They are held weakly. */
export interface Receivers {
  /** A unique id for `receiver`. Receivers compare by identity, not by content. */
  idOf(receiver: object): string;
  /**
   * The only receiver so far, if any. `load.peek(…)` and the other methods apply to it.
   * @throws TypeError if there have been several.
   */
  getOnly(): object | undefined;
}

/** Creates an empty set of receivers. */
export function trackReceivers(): Receivers {
  const ids = new WeakMap<object, string>();
  let first: WeakRef<object> | undefined;
  let count = 0;
  return {
    idOf(receiver) {
      if (!ids.has(receiver)) {
        ids.set(receiver, createAlias());
        first ??= new WeakRef(receiver);
        count++;
      }
      return ids.get(receiver)!;
    },
    getOnly() {
      if (count > 1) {
        throw new TypeError(
          "Headgate: several objects use this memoized method, so it is unclear which one is meant. Pass the object, as in load.peek.call(object, id).",
        );
      }
      return first?.deref();
    },
  };
}
