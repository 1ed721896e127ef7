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
    if (value !== undefined && !(typeof value === "number" && value >= least)) {
      check(
        false,
        option,
        `a number of at least ${least}, not ${typeof value === "string" ? `"${value}"` : String(value)}`,
      );
    }
  }
}
