import type { ClientEvent, EventFields } from "headgate";
import { now } from "headgate/kit";

/** How far back the charts reach, in seconds. */
export const SECONDS = 60;
const MOST_GROUPS = 24;

/** One figure, second by second. */
export class Series {
  readonly #seconds = new Map<number, { peak: number; last: number }>();

  /** Counts one more in this second. */
  add(): void {
    this.set((this.#seconds.get(currentSecond())?.last ?? 0) + 1);
  }

  /** Notes the figure's present level. */
  set(value: number): void {
    const second = currentSecond();
    const peak = Math.max(value, this.#seconds.get(second)?.peak ?? 0);
    this.#seconds.set(second, { peak, last: value });
    // One more than is shown, for the level at which the chart begins.
    if (this.#seconds.size > SECONDS + 1) this.#seconds.delete(this.#seconds.keys().next().value!);
  }

  /** The peak of each recent second. A level `persists` through quiet seconds; a count does not. */
  values(persists?: boolean): number[] {
    const start = currentSecond() - SECONDS + 1;
    let level = [...this.#seconds].findLast(([second]) => second < start)?.[1].last ?? 0;
    return Array.from({ length: SECONDS }, (_, offset) => {
      const sample = this.#seconds.get(start + offset);
      if (sample) level = sample.last;
      return sample?.peak ?? (persists ? level : 0);
    });
  }
}

const currentSecond = (): number => Math.floor(now() / 1000);

/** Some series, and the event that last changed them. */
export type Gauge<Names extends string, Latest = unknown> = Record<Names, Series> & {
  latest: Latest;
};

/** The figures behind the charts. Groups are kept by name, the most recently used last. */
export interface Gauges {
  readonly traffic: Map<string, Gauge<"sent" | "saved" | "refused">>;
  readonly limits: Map<string, Gauge<"queued" | "running" | "remaining", EventFields["limit"]>>;
  readonly health: Map<string, Gauge<"allowed" | "refused", EventFields["adaptive"]>>;
  record(event: ClientEvent): void;
  clear(): void;
}

function visit<Names extends string, Latest>(
  groups: Map<string, Gauge<Names, Latest>>,
  group: string,
  latest: NoInfer<Latest>,
  names: Names[],
): Gauge<Names, Latest> {
  const gauge =
    groups.get(group) ??
    (Object.fromEntries(names.map((name) => [name, new Series()])) as Gauge<Names, Latest>);
  gauge.latest = latest;
  groups.delete(group);
  groups.set(group, gauge);
  if (groups.size > MOST_GROUPS) groups.delete(groups.keys().next().value!);
  return gauge;
}

/** Makes gauges that have seen nothing. */
export function createGauges(): Gauges {
  const traffic: Gauges["traffic"] = new Map();
  const limits: Gauges["limits"] = new Map();
  const health: Gauges["health"] = new Map();
  const tally = (name: "sent" | "saved" | "refused"): void =>
    visit(traffic, "", undefined, ["sent", "saved", "refused"])[name].add();
  return {
    traffic,
    limits,
    health,
    record(event) {
      if (event.type === "send") tally("sent");
      else if (event.type === "join") tally("saved");
      else if (event.type === "settle" && event.source === "cache") tally("saved");
      else if (event.type === "settle" && event.errorKind === "refused") tally("refused");
      else if (event.type === "adaptive") {
        const gauge = visit(health, event.group, event, ["allowed", "refused"]);
        gauge[event.allowed ? "allowed" : "refused"].add();
      } else if (event.type === "limit") {
        const gauge = visit(limits, event.group, event, ["queued", "running", "remaining"]);
        gauge.queued.set(event.queued);
        gauge.running.set(event.running);
        if (event.remaining !== undefined) gauge.remaining.set(event.remaining);
      }
    },
    clear: () => [traffic, limits, health].forEach((groups) => groups.clear()),
  };
}
