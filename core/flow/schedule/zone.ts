import { check } from "../../platform/check";

const DAY_MS = 86_400_000;
const MINUTE_MS = 60_000;
const MAX_CACHED_DAYS = 1000;

/**
 * One time zone's offsets. Times are epoch milliseconds, and offsets are milliseconds east of UTC.
 */
export interface Zone {
  offsetAt(time: number): number;
  /** The first moment after `from`, and at most `to`, whose offset differs from that at `from`. */
  findTransition(from: number, to: number): number | undefined;
}

/**
 * The zone with the IANA name `timeZone`; by default the system's.
 * @throws TypeError for an unknown name.
 */
export function openZone(timeZone: string | undefined): Zone {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  } catch {
    check(false, "timeZone", `an IANA name such as "Europe/Berlin", not ${String(timeZone)}`);
  }
  const lookUpOffset = (time: number): number => {
    // UTC itself may be formatted as a bare "GMT". Some runtimes use a Unicode minus sign.
    const match = /GMT([+−-])(\d+):(\d+)/.exec(format.format(time));
    if (!match) return 0;
    const [, sign, hours, minutes] = match;
    const offset = (Number(hours) * 60 + Number(minutes)) * MINUTE_MS;
    return sign === "+" || offset === 0 ? offset : -offset;
  };

  // `Intl` is slow, so cache by day. No zone changes its offset and back again within a day.
  const offsetsByDay = new Map<number, number>();
  const offsetAtStartOfDay = (day: number): number => {
    if (offsetsByDay.size > MAX_CACHED_DAYS) offsetsByDay.clear();
    if (!offsetsByDay.has(day)) offsetsByDay.set(day, lookUpOffset(day * DAY_MS));
    return offsetsByDay.get(day)!;
  };
  const offsetAt = (time: number): number => {
    const day = Math.floor(time / DAY_MS);
    const offset = offsetAtStartOfDay(day);
    return offset === offsetAtStartOfDay(day + 1) ? offset : lookUpOffset(time);
  };

  return {
    offsetAt,
    findTransition(from, to) {
      const offset = offsetAt(from);
      for (let before = from; before < to; before += DAY_MS) {
        let after = Math.min(before + DAY_MS, to);
        if (offsetAt(after) === offset) continue;
        // Binary search for the exact millisecond.
        while (after - before > 1) {
          const middle = Math.floor((before + after) / 2);
          if (offsetAt(middle) === offset) before = middle;
          else after = middle;
        }
        return after;
      }
      return undefined;
    },
  };
}
