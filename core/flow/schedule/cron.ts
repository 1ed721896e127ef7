import { Cron, CronPattern } from "croner";
import { check } from "../../platform/check";
import type { Zone } from "./zone";

/** No zone repeats more than this many milliseconds when its clocks go back. */
const LONGEST_REPEAT = 3 * 3_600_000;

/**
 * The function from a time to the first later match of `text` in `zone`, or `Infinity`.
 *
 * Croner finds matches on a wall clock without daylight saving, and this places them in the zone.
 * Its own placing would drop or double the runs of "30 2,14 * * *", and is several times slower.
 * @throws TypeError naming `option`, when `text` is no cron pattern.
 */
export function parseCron(text: string, zone: Zone, option: string): (after: number) => number {
  let cron: Cron;
  let namesHours: boolean;
  try {
    namesHours = new CronPattern(text).hour.includes(0);
    cron = new Cron(text, { utcOffset: 0 });
  } catch (error) {
    check(false, option, `a cron pattern, not "${String(text)}" (${(error as Error).message})`);
  }

  const search = (after: number): number => {
    let from = Math.floor(after);
    let offset = zone.offsetAt(from);
    let wall = from + offset;
    const recent = namesHours ? zone.findChange(from - LONGEST_REPEAT, from) : undefined;
    // In the second pass through a repeated hour, its times have already had their turn.
    if (recent !== undefined) wall = Math.max(wall, recent - 1 + zone.offsetAt(recent - 1));
    for (;;) {
      const match = cron.nextRun(new Date(wall))?.getTime();
      if (match === undefined) return Infinity;
      const change = zone.findChange(from, match - offset);
      if (change === undefined) return match - offset;
      const next = zone.offsetAt(change);
      // The clocks jump over the match, so it runs as they land.
      if (namesHours && match < change + next) return change;
      wall = namesHours ? match - 1 : change + next - 1;
      from = change;
      offset = next;
    }
  };

  // Each run asks the same question several times, and searching is most of a simulation's work.
  let last = { after: NaN, next: NaN };
  return (after) => (last.after === after ? last : (last = { after, next: search(after) })).next;
}
