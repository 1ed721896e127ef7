import { after, type Awaitable } from "../../../platform/awaitable";
import type { StoragePort } from "../../../storage/backend";
import { openRecords, type RecordStore } from "../../../storage/records/store";
import { STATE_FORMAT, withoutUndefined, type PacingState, type StoredResponse } from "./formats";
import { RecentResponses } from "./recent-responses";
import type { Turns } from "./turns";

/** Keeps the recent responses and the last turn in storage, for processes that join later. */
export class StoredState {
  private readonly records: RecordStore<PacingState>;
  private readonly recent = new RecentResponses();
  /** How many reads and writes are under way. A write waits for them, so that it drops nothing. */
  private pending = 0;
  private needsSaving = false;

  constructor(
    storage: StoragePort,
    private readonly key: string,
    private readonly turns: Turns,
  ) {
    this.records = openRecords(storage, STATE_FORMAT);
  }

  /** Calls `replay` with each stored response that this process does not know. */
  load(replay: (response: StoredResponse) => void): Awaitable<void> {
    this.pending++;
    return after(this.records.read(this.key), (record) => {
      const { turn, responses } = record.ok ? record.value : { turn: 0, responses: [] };
      this.turns.last = Math.max(this.turns.last, turn);
      for (const stored of responses) {
        // The writer's clock may be ahead.
        const response = { ...stored, at: Math.min(stored.at, Date.now()) };
        if (!this.recent.has(response) && this.recent.add(response)) replay(response);
      }
      this.settle();
    });
  }

  /** Notes a response to this process, and stores it if it tells of a limit. */
  addOwn(response: StoredResponse): void {
    if (!this.recent.add(response)) return;
    this.needsSaving = true;
    if (!this.pending) this.save();
  }

  /** Notes a response to another process. That one stores it, but a write of ours may land later. */
  addRemote(response: StoredResponse, isRefusal: boolean): void {
    if (this.recent.add(response) && isRefusal && this.pending) this.needsSaving = true;
  }

  private save(): void {
    this.needsSaving = false;
    this.pending++;
    const { responses, lifetime } = this.recent.list();
    const state = withoutUndefined({ turn: this.turns.last, responses });
    void after(this.records.write(this.key, state, lifetime), () => this.settle());
  }

  private settle(): void {
    this.pending--;
    if (this.needsSaving && !this.pending) this.save();
  }
}
