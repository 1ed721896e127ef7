import { check } from "../../platform/check";
import { parseCron } from "./cron";
import type { JobOptions } from "./types";
import type { Zone } from "./zone";

/** A job's progress through its due times. Times are epoch milliseconds. */
export interface Progress {
  /** When the job first started. */
  readonly since: number;
  /** Every run due by this time has been started or skipped. */
  readonly through?: number;
}

/** When a job is due. */
export interface Timetable {
  /** The first due time after `progress`, or `Infinity`. */
  next(progress: Progress): number;
  /** The new `through` that marks every run from `due` up to `time` as handled. */
  advanceThrough(due: number, time: number): number;
}

/** A date, or a date and time with an offset. Without one, machines in different zones disagree. */
const ISO_8601 = /^\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/;

function isUnambiguousTime(value: Date | number | string): boolean {
  if (typeof value !== "string") {
    return typeof value === "number" || typeof value?.getTime === "function";
  }
  if (!ISO_8601.test(value)) return false;
  // Check that the day exists, because `Date` would read February 30 as a day in March.
  const day = value.slice(0, 10);
  return new Date(day).toJSON()?.startsWith(day) ?? false;
}

/**
 * Converts `value` to epoch milliseconds.
 * @throws TypeError naming `option`, if `value` is invalid or has a time but no offset.
 */
export function parseTime(value: Date | number | string, option: string): number {
  const time = isUnambiguousTime(value) ? new Date(value).getTime() : NaN;
  const expected = "a date, epoch milliseconds or ISO 8601 text with an offset";
  check(!isNaN(time), option, `${expected}, not ${String(value)}`);
  return time;
}

/**
 * The timetable that `every`, `cron` or `at` describes.
 * @throws TypeError naming the job and its invalid option.
 */
export function createTimetable({ id, every, cron, at }: JobOptions, zone: Zone): Timetable {
  const given = [every, cron, at].filter((option) => option !== undefined);
  if (given.length !== 1) {
    throw new TypeError(
      `Headgate: job "${id}" has ${given.length} of the options every, cron and at. Set exactly one.`,
    );
  }
  if (at !== undefined) {
    const time = parseTime(at, `at of job "${id}"`);
    return {
      next: ({ through = -Infinity }) => (through < time ? time : Infinity),
      advanceThrough: (due) => due,
    };
  }
  if (cron !== undefined) {
    const nextMatch = parseCron(cron, zone, `cron of job "${id}"`);
    check(
      nextMatch(0) < Infinity,
      `cron of job "${id}"`,
      `a pattern that some date matches, not "${cron}"`,
    );
    return {
      next: ({ since, through = since }) => nextMatch(through),
      advanceThrough: (_due, time) => time,
    };
  }
  const isValid = Number.isFinite(every) && every! >= 1;
  check(isValid, `every of job "${id}"`, `a finite number of at least 1, not ${String(every)}`);
  return {
    next: ({ since, through = since }) => through + every!,
    // Rounded down to a due time, so that a late run does not delay all the following ones.
    advanceThrough: (due, time) => due + Math.floor((time - due) / every!) * every!,
  };
}
