/**
 * Throws a `TypeError` saying that `option` must be `expected`, unless `valid`.
 * @example check(typeof refresh === "function", "refresh", "a function")
 */
export function check(valid: unknown, option: string, expected: string): asserts valid {
  if (!valid) throw new TypeError(`Headgate: ${option} must be ${expected}`);
}

/**
 * Throws a `TypeError` naming the first of `options` that is set to anything but a number of at
 * least `least` (default 0). `Infinity` passes and `NaN` does not.
 * @example checkNumbers({ staleTime, timeout })
 */
export function checkNumbers(options: Record<string, unknown>, least = 0): void {
  for (const option in options) {
    const value = options[option];
    if (value === undefined || (typeof value === "number" && value >= least)) continue;
    const given = typeof value === "string" ? `"${value}"` : String(value);
    check(false, option, `a number of at least ${least}, not ${given}`);
  }
}

/**
 * Throws a `TypeError` naming the first of `options` that is set to anything but a function.
 * @example checkFunctions({ onError, isOverload })
 */
export function checkFunctions(options: Record<string, unknown>): void {
  for (const [option, value] of Object.entries(options)) {
    check(value === undefined || typeof value === "function", option, "a function");
  }
}

/** Throws unless `value` is finite and above 0. `alternatives` names what else `option` may be. */
export function checkPositive(
  value: unknown,
  option: string,
  alternatives = "",
): asserts value is number {
  const valid = typeof value === "number" && value > 0 && value < Infinity;
  check(valid, option, `a finite number above 0${alternatives}, not ${String(value)}`);
}

/** Throws unless `user` was given a name for what it keeps in its backend. */
export function checkSharedName(name: unknown, user: string): asserts name is string {
  check(name && typeof name === "string", "name", `a non-empty string when ${user} has a backend`);
}

/** Throws unless these are the arguments of an `on` that knows `events`. */
export function checkListener(events: readonly string[], event: string, listener: unknown): void {
  check(events.includes(event), "the event", `one of ${events.join(", ")}, not ${String(event)}`);
  check(typeof listener === "function", "the listener", "a function");
}
