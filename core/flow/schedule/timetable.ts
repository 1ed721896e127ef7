import { check } from "../../platform/check";
import { parseCron } from "./cron";
import type { JobOptions } from "./types";
import type { Zone } from "./zone";

/** How far a job has got. Times are epoch milliseconds. */
export interface Progress {
  /** When the job first started. */
  readonly since: number;
  /** Every run due by this time has been begun or skipped. */
  readonly through?: number;
}

/** When a job is due. */
export interface Timetable {
  /** The first due time that `progress` does not cover, or `Infinity`. */
  next(progress: Progress): number;
  /** The `through` that covers everything due by `time`, given that `due` was. */
  cover(due: number, time: number): number;
}

/**
 * `value` in epoch milliseconds. Text needs its offset, or machines in different zones disagree.
 * @throws TypeError naming `option`.
 */
export function parseTime(value: Date | number | string, option: string): number {
  const isPlain =
    typeof value === "string"
      ? /^\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/.test(value) &&
        // `Date` would read February 30 as a day in March.
        new Date(value.slice(0, 10)).toJSON()?.startsWith(value.slice(0, 10))
      : typeof value === "number" || typeof value?.getTime === "function";
  const time = isPlain ? new Date(value).getTime() : NaN;
  const expected = "a date, epoch milliseconds or ISO 8601 text with an offset";
  check(!isNaN(time), option, `${expected}, not ${String(value)}`);
  return time;
}

/**
 * The timetable that `every`, `cron` or `at` describes.
 * @throws TypeError naming the job and its wrong option.
 */
export function createTimetable({ id, every, cron, at }: JobOptions, zone: Zone): Timetable {
  const given = [every, cron, at].filter((option) => option !== undefined);
  check(given.length === 1, `job "${id}"`, "given exactly one of every, cron and at");
  if (at !== undefined) {
    const time = parseTime(at, `at of job "${id}"`);
    return {
      next: ({ through = -Infinity }) => (through < time ? time : Infinity),
      cover: (due) => due,
    };
  }
  if (cron !== undefined) {
    const after = parseCron(cron, zone, `cron of job "${id}"`);
    check(
      after(0) < Infinity,
      `cron of job "${id}"`,
      `a pattern that some date matches, not "${cron}"`,
    );
    return { next: ({ since, through = since }) => after(through), cover: (_due, time) => time };
  }
  const isValid = Number.isFinite(every) && every! >= 1;
  check(isValid, `every of job "${id}"`, `a finite number of at least 1, not ${String(every)}`);
  return {
    next: ({ since, through = since }) => through + every!,
    // Staying on the grid keeps a late run from delaying all that follow.
    cover: (due, time) => due + Math.floor((time - due) / every!) * every!,
  };
}
