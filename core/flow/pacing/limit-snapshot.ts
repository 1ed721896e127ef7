/** How slowly a limit is raised again. It takes both this many calls and this long. */
interface ClimbSnapshot {
  readonly calls: number;
  readonly duration: number;
}

/** Rates are calls per millisecond. */
export interface RateSnapshot {
  readonly rate: number;
  readonly provenRate: number;
  readonly ceiling: number;
  readonly progress: number;
  readonly climb: ClimbSnapshot;
}

export interface ConcurrencySnapshot {
  readonly provenLimit: number;
  readonly isTrying: boolean;
  readonly climb: ClimbSnapshot;
}

export interface WindowSnapshot {
  readonly size: number;
  readonly length: number;
  readonly trustedCalls: number;
  readonly startedCount: number;
}

/** An unannounced limit, as one process hands it to another. It is part of a stored format. */
export interface LimitSnapshot {
  readonly rate?: RateSnapshot | undefined;
  readonly concurrency?: ConcurrencySnapshot | undefined;
  readonly window?: WindowSnapshot | undefined;
}
