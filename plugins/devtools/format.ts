/** What replaces a secret. */
export const HIDDEN = "••••••";

const SECOND = 1000;
const MINUTE = 60_000;
const HOUR = 3_600_000;

/** The colour of a label. The text always says the same, so colour is never the only signal. */
export type Tone = "good" | "warn" | "bad" | "info" | "plain";

/** A text and its colour. */
export interface Label {
  text: string;
  tone: Tone;
}

/** Rounds to `digits` decimal places. As a number, it prints without trailing zeros. */
function round(value: number, digits: number): number {
  return Number(value.toFixed(digits));
}

/** Milliseconds, in the unit that suits them. */
export function formatDuration(milliseconds: number): string {
  if (milliseconds < SECOND) return `${Math.max(0, Math.round(milliseconds))} ms`;
  if (milliseconds < 10 * SECOND) return `${round(milliseconds / SECOND, 1)} s`;
  if (milliseconds < MINUTE) return `${round(milliseconds / SECOND, 0)} s`;
  if (milliseconds < HOUR) return `${round(milliseconds / MINUTE, 1)} min`;
  return `${round(milliseconds / HOUR, 1)} h`;
}

/** `1 reader`, `2 readers`. */
export function pluralize(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? "" : "s"}`;
}

/** A failure's message without the method and path, which are shown above it. */
export function reasonOf({ message = "" }: { message: string | undefined }): string {
  return message.replace(/^\S+ .*?: /, "");
}
