import { Cron, CronPattern } from "croner";
import { check } from "../../platform/check";
import type { Zone } from "./zone";

/** No zone sets its clocks back by more than three hours. */
const MAX_SETBACK_MS = 3 * 3_600_000;

interface Pattern {
  /** Matches wall-clock times, which it treats as UTC. */
  readonly cron: Cron;
  /**
   * Whether the pattern picks certain hours, as "30 2 * * *" does. Such a job runs once per
   * wall-clock time across a daylight saving change. An hourly job follows elapsed time instead.
   */
  readonly hasFixedHours: boolean;
}

function parsePattern(text: string, option: string): Pattern {
  try {
    // `hour` has one flag per hour of the day, and 0 marks an hour that does not match.
    const hasFixedHours = new CronPattern(text).hour.includes(0);
    return { cron: new Cron(text, { utcOffset: 0 }), hasFixedHours };
  } catch (error) {
    check(false, option, `a cron pattern, not "${String(text)}" (${(error as Error).message})`);
  }
}

/** The first match later than `after`, in epoch milliseconds, or `Infinity`. */
function findNextMatch({ cron, hasFixedHours }: Pattern, zone: Zone, after: number): number {
  let from = Math.floor(after);
  let offset = zone.offsetAt(from);
  let wallTime = from + offset;
  const recent = hasFixedHours ? zone.findTransition(from - MAX_SETBACK_MS, from) : undefined;
  if (recent !== undefined) {
    // If the clocks have just gone back, skip the repeated times: they have already matched once.
    const wallTimeBeforeTransition = recent - 1 + zone.offsetAt(recent - 1);
    wallTime = Math.max(wallTime, wallTimeBeforeTransition);
  }
  while (true) {
    const wallMatch = cron.nextRun(new Date(wallTime))?.getTime();
    if (wallMatch === undefined) return Infinity;
    const transition = zone.findTransition(from, wallMatch - offset);
    if (transition === undefined) return wallMatch - offset;
    // The offset changes before the match, so search again from the transition.
    const nextOffset = zone.offsetAt(transition);
    const wallTimeAfterTransition = transition + nextOffset;
    // If the clocks jump forward over the match, the job runs at the moment of the jump.
    if (hasFixedHours && wallMatch < wallTimeAfterTransition) return transition;
    wallTime = hasFixedHours ? wallMatch - 1 : wallTimeAfterTransition - 1;
    from = transition;
    offset = nextOffset;
  }
}

/**
 * Returns a function from a time to the first later match of `text` in `zone`, or `Infinity`.
 *
 * Croner only finds wall-clock matches, and this file converts them to the zone. Croner's own time
 * zone support would drop or double the runs of "30 2,14 * * *", and is several times slower.
 * @throws TypeError naming `option`, if `text` is not a cron pattern.
 */
export function parseCron(text: string, zone: Zone, option: string): (after: number) => number {
  const pattern = parsePattern(text, option);
  // Each run asks for the same match several times, and searching is most of a simulation's work.
  let cached = { after: NaN, match: NaN };
  return (after) => {
    if (cached.after !== after) cached = { after, match: findNextMatch(pattern, zone, after) };
    return cached.match;
  };
}
