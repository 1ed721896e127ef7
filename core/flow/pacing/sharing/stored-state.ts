import { after, type Awaitable } from "../../../platform/awaitable";
import type { StoragePort } from "../../../storage/backend";
import { openRecords, type RecordStore } from "../../../storage/records/store";
import { isRefusal } from "../report";
import { STATE_FORMAT, withoutUndefined, type PacingState, type StoredResponse } from "./formats";
import { RecentResponses } from "./recent-responses";
import type { Turns } from "./turns";

/** A learned limit outlives the responses that taught it, and the record shows that there may be one. */
const MIN_LIFETIME_MS = 180_000;

/** Keeps the recent responses and the last turn in storage, for processes that join later. */
export class StoredState {
  readonly #records: RecordStore<PacingState>;
  readonly #recent = new RecentResponses();
  /** How many reads and writes are under way. A write waits for them, so that it drops nothing. */
  #pending = 0;
  #isWriting = false;
  #needsSaving = false;

  constructor(
    storage: StoragePort,
    private readonly key: string,
    private readonly turns: Turns,
  ) {
    this.#records = openRecords(storage, STATE_FORMAT);
  }

  /** Calls `replay` with each stored response that this process does not know. Returns whether there was a record. */
  load(replay: (response: StoredResponse) => void): Awaitable<boolean> {
    this.#pending++;
    return after(this.#records.read(this.key), (record) => {
      const { turn, responses } = record.ok ? record.value : { turn: 0, responses: [] };
      this.turns.last = Math.max(this.turns.last, turn);
      for (const stored of responses) {
        // The writer's clock may be ahead.
        const response = { ...stored, at: Math.min(stored.at, Date.now()) };
        if (!this.#recent.has(response) && this.#recent.add(response)) replay(response);
      }
      this.#settle();
      return record.ok;
    });
  }

  /** Notes a response that tells of a limit. The process that it came to stores it. */
  add(response: StoredResponse, isOwn: boolean): void {
    if (!this.#recent.add(response)) return;
    // A write that is under way may land after the other process's, and would then drop its refusal.
    const mayOverwrite = this.#isWriting && isRefusal(response.report);
    if (!isOwn && !mayOverwrite) return;
    this.#needsSaving = true;
    if (!this.#pending) this.#save();
  }

  #save(): void {
    this.#needsSaving = false;
    this.#isWriting = true;
    this.#pending++;
    const { responses, lifetime } = this.#recent.list();
    const state = withoutUndefined({ turn: this.turns.last, responses });
    const writing = this.#records.write(this.key, state, Math.max(lifetime, MIN_LIFETIME_MS));
    void after(writing, () => {
      this.#isWriting = false;
      this.#settle();
    });
  }

  #settle(): void {
    this.#pending--;
    if (this.#needsSaving && !this.#pending) this.#save();
  }
}
