import {
  MAX_NUMBER,
  parseDecimal,
  serverTime,
  timeUntil,
  type Quota,
} from "../../http/server-wait";

/** A duration such as `6m0s` or `20ms`. */
const DURATION = /^(?:(\d+)h)?(?:(\d+)m)?(?:([\d.]+)s)?(?:([\d.]+)ms)?$/;
/** The header for what remains of a unit, which stands either after or before that word. */
const UNIT_HEADER = /^x-ratelimit-remaining-(.+)|^\w+-ratelimit-(.+)-remaining$/;

/** A quota in a unit that its headers name, such as `x-ratelimit-remaining-tokens`. */
interface UnitQuota extends Quota {
  unit: string;
  limit: number;
  /** Whether `reset` is the time until a bucket that refills continuously is full. */
  isRefilling: boolean;
}

/** Milliseconds until a duration such as `6m0s` is over, or until an RFC 3339 time. Else `NaN`. */
function timeUntilFull(text: string, headers: Headers): number {
  if (/^\d{4}-\d\d-\d\dT/i.test(text)) return Math.max(0, Date.parse(text) - serverTime(headers));
  const parts = text ? DURATION.exec(text) : null;
  if (!parts) return NaN;
  const [hours, minutes, seconds, milliseconds] = parts
    .slice(1)
    .map((part) => parseDecimal(part ?? "0"));
  return Math.min(((hours! * 60 + minutes!) * 60 + seconds!) * 1000 + milliseconds!, MAX_NUMBER);
}

/** The quotas whose headers name a unit. Those without a reset are left out. */
export function readUnitQuotas(headers: Headers): UnitQuota[] {
  const quotas: UnitQuota[] = [];
  headers.forEach((value, name) => {
    const match = UNIT_HEADER.exec(name);
    if (!match) return;
    const sibling = (word: string): string => headers.get(name.replace("remaining", word)) ?? "";
    const untilFull = timeUntilFull(sibling("reset"), headers);
    const isRefilling = !isNaN(untilFull);
    quotas.push({
      unit: match[1] ?? match[2]!,
      limit: parseDecimal(sibling("limit")),
      remaining: parseDecimal(value),
      reset: isRefilling ? untilFull : timeUntil(parseDecimal(sibling("reset")), headers),
      isRefilling,
    });
  });
  return quotas.filter(({ remaining, reset }) => remaining >= 0 && !isNaN(reset));
}
