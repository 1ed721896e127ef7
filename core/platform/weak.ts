interface Cancellable {
  cancel(): void;
}

/** A reference that lets `target` be collected, on runtimes that have such references. */
export function holdWeakly<Target extends object>(target: Target): { deref(): Target | undefined } {
  return typeof WeakRef === "function" ? new WeakRef(target) : { deref: () => target };
}

let registry: FinalizationRegistry<Cancellable> | undefined;

/** Cancels `work` once `target` has been collected, on runtimes that tell. It must not hold `target`. */
export function cancelWhenCollected(target: object, work: Cancellable): void {
  if (typeof FinalizationRegistry !== "function") return;
  registry ??= new FinalizationRegistry((each) => each.cancel());
  registry.register(target, work);
}
