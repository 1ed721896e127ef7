import { isPlainObject } from "./objects";

/** Whether `value` is a number of the lossless-json package, whose `toString` gives every digit. */
export function isLosslessNumber(value: unknown): boolean {
  const number = value as { isLosslessNumber?: unknown } | undefined;
  return number?.isLosslessNumber === true && !isPlainObject(value);
}

/** Whether `value` is an integer so large that it may have been rounded to its neighbour. */
export function isUnsafeInteger(value: unknown): boolean {
  return Number.isInteger(value) && !Number.isSafeInteger(value);
}

/** Says that `subject` may have been rounded, and what to do about it. */
export function unsafeIntegerMessage(subject: string): string {
  return `${subject} is an integer past the safe range, so it may have lost digits. Pass a string or a bigint, and read such ids with the parseJson option.`;
}

/**
 * Keeps a rounded id from naming another resource.
 * @throws TypeError naming `subject`, if `value` is an integer past the safe range.
 */
export function checkSafeInteger(subject: string, value: unknown): void {
  if (!isUnsafeInteger(value)) return;
  throw new TypeError(unsafeIntegerMessage(subject));
}
