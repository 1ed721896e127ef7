import type { Cause } from "../call/events";
import type { Result } from "../call/result";
import type { CoreRequest } from "../pipeline/core-request";
import type { AsyncContext } from "../platform/async-context";

//  waiting ─► running ───────────────────► finished, and its result is the outcome
//     │          ├─► superseded ─────────► finished, and only its caller gets the result
//     │          │   (a newer load has finished)
//     └──────────┴─► aborted
type LoadStatus = "waiting" | "running" | "superseded" | "aborted" | "finished";

/** One thing that a loader has been asked to load. For a paged list it may take several requests. */
export class Load<Kind extends string = string> {
  status: LoadStatus = "waiting";
  /** Whether it shows as `fetching`. A load that stored data will answer does not. */
  isFetching = true;
  /** Its latest request. */
  request: CoreRequest | undefined;
  /** That of whoever asked for it, if it had to wait. */
  context: AsyncContext | undefined;
  /** Resolves when it has ended. A load that had nothing to do has no result. */
  readonly done: Promise<Result | undefined>;
  resolve!: (result: Result | undefined) => void;

  constructor(
    readonly kind: Kind,
    public cause: Cause,
    public force: boolean,
  ) {
    this.done = new Promise((resolve) => {
      this.resolve = resolve;
    });
  }
}

/** How a load ended. */
export interface Outcome {
  readonly result: Result;
  /** It stands until the store has data that was requested after this tick. */
  readonly tick: number;
}

/** A loader's loads, and the outcome of the newest to finish. */
export class LoadState<Kind extends string, Finished extends Outcome> {
  /** The loads that have not ended: those that have started, in that order, and then those that wait. */
  loads: readonly Load<Kind>[] = [];
  outcome: Finished | undefined;

  get isFetching(): boolean {
    return this.loads.some((load) => load.isFetching && load.status !== "superseded");
  }

  get runningCount(): number {
    return this.loads.filter((load) => load.status !== "waiting").length;
  }

  add(load: Load<Kind>): void {
    this.loads = [...this.loads, load];
  }

  start(load: Load<Kind>): void {
    const started = this.loads.filter(({ status }) => status !== "waiting");
    const waiting = this.loads.filter((other) => other.status === "waiting" && other !== load);
    this.loads = [...started, load, ...waiting];
    load.status = "running";
  }

  /** Ends a load. Only a running one supersedes older loads, and gives its `outcome`, if any. */
  finish(load: Load<Kind>, outcome?: Finished): void {
    if (load.status === "running") {
      for (const older of this.loads.slice(0, this.loads.indexOf(load))) {
        if (older.status === "running") older.status = "superseded";
      }
      this.outcome = outcome ?? this.outcome;
    }
    load.status = "finished";
    this.loads = this.loads.filter((other) => other !== load);
  }

  /** Forgets the outcome if it is a failure. */
  dismissFailure(): void {
    if (!this.outcome?.result.ok) this.outcome = undefined;
  }

  /** Ends every load. The last outcome stays. */
  abort(): void {
    for (const load of this.loads) load.status = "aborted";
    this.loads = [];
  }
}
