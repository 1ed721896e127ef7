import { expect } from "vitest";

/** Expects the work that `count` gives at ten times `size` to be at most 15 times that at `size`. */
export async function expectLinear(size: number, count: (size: number) => Promise<number>) {
  const small = await count(size);
  expect(small).toBeGreaterThan(0);
  expect((await count(10 * size)) / small).toBeLessThanOrEqual(15);
}

/** The numbers from 0 up to `length`. */
export const range = (length: number) => Array.from({ length }, (_, index) => index);
