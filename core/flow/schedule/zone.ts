import { check } from "../../platform/check";

const DAY = 86_400_000;

/** One time zone's offsets. Times are epoch milliseconds, and offsets are milliseconds east of UTC. */
export interface Zone {
  offsetAt(time: number): number;
  /** The first moment after `from`, and at most `to`, that has another offset than `from`. */
  findChange(from: number, to: number): number | undefined;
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
  const lookUp = (time: number): number => {
    const [, sign, hours = 0, minutes = 0] =
      /GMT([+−-])(\d+):(\d+)/.exec(format.format(time)) ?? [];
    return (sign === "+" ? 60_000 : -60_000) * (Number(hours) * 60 + Number(minutes)) || 0;
  };

  // `Intl` is slow, and no zone changes its offset and back within a day.
  const days = new Map<number, number>();
  const offsetOfDay = (day: number): number => {
    if (days.size > 1000) days.clear();
    if (!days.has(day)) days.set(day, lookUp(day * DAY));
    return days.get(day)!;
  };
  const offsetAt = (time: number): number => {
    const day = Math.floor(time / DAY);
    const offset = offsetOfDay(day);
    return offset === offsetOfDay(day + 1) ? offset : lookUp(time);
  };

  return {
    offsetAt,
    findChange(from, to) {
      const offset = offsetAt(from);
      for (let before = from; before < to; before += DAY) {
        let after = Math.min(before + DAY, to);
        if (offsetAt(after) === offset) continue;
        while (after - before > 1) {
          const middle = Math.floor((before + after) / 2);
          if (offsetAt(middle) === offset) before = middle;
          else after = middle;
        }
        return after;
      }
    },
  };
}
