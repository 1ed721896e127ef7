import type { LocksPort } from "headgate";
import { startTimer } from "headgate/kit";
import { createAbortController } from "../../core/internal";
import type { LocalWrite } from "./local-write";
import type { OutboxView } from "./view";

/** Milliseconds for which a write that is due is left to an author that does not send it, as a frozen tab. */
const MAX_WAIT = 3000;

/** A look at whether the author of one write is still there. */
interface Check {
  readonly local: LocalWrite;
  readonly attempts: number;
  stop(): void;
}

/**
 * Leaves each write to the client whose call waits for it, since only that has the call's credentials,
 * transport and progress. A client shows that it has such calls by holding a lock of its own.
 */
export class Authors {
  /** By author: the number up to which its writes are anyone's to send. */
  private readonly absent = new Map<string, number>();
  private callCount = 0;
  private presence: { isHeld: Promise<void>; end(): void } | undefined;
  private check: Check | undefined;

  /** @param onAbsent Called when a write has become anyone's to send. */
  constructor(
    private readonly locks: LocksPort,
    private readonly outboxName: string,
    private readonly self: string,
    private readonly view: OutboxView,
    private readonly onAbsent: () => void,
  ) {}

  /** Counts a call of this client until `leave`. Resolves once others can tell, or cannot be told. */
  enter(): Promise<void> {
    this.callCount++;
    if (this.presence) return this.presence.isHeld;
    let end!: () => void;
    const ended = new Promise<void>((resolve) => {
      end = resolve;
    });
    const isHeld = new Promise<void>((resolve) => {
      const hold = (): Promise<void> => {
        resolve();
        return ended;
      };
      this.withLock(this.self, hold).catch(() => resolve());
    });
    this.presence = { isHeld, end };
    return isHeld;
  }

  leave(): void {
    this.callCount--;
    if (this.callCount) return;
    this.presence?.end();
    this.presence = undefined;
  }

  /** Whether this client may send `local`, which is due. If not, it finds out whether its author has gone. */
  maySend(local: LocalWrite): boolean {
    const { number, write, state } = local.logged;
    const isOwn = write.author === this.self || !write.author || local.waitingCalls.length > 0;
    if (isOwn || number <= (this.absent.get(write.author) ?? -1)) return true;
    if (this.check?.local !== local || this.check.attempts !== state.attempts) this.lookFor(local);
    return false;
  }

  /** Call it when no write is due. */
  rest(): void {
    this.check?.stop();
    this.check = undefined;
    if (!this.view.writes.size) this.absent.clear();
  }

  private async withLock(
    author: string,
    work: () => Promise<void>,
    signal?: AbortSignal,
  ): Promise<void> {
    // Later, so that `work` never runs inside the caller.
    await undefined;
    return this.locks.run(`outbox:${this.outboxName}:author:${author}`, work, signal);
  }

  private lookFor(local: LocalWrite): void {
    const { write, state } = local.logged;
    const waiting = createAbortController();
    const onAbsent = async (): Promise<void> => {
      if (waiting.signal.aborted) return;
      this.absent.set(write.author, this.view.lastNumber);
      this.rest();
      this.onAbsent();
    };
    const cancelTimer = startTimer(() => void onAbsent(), MAX_WAIT, true);
    const stop = (): void => {
      cancelTimer();
      waiting.abort();
    };
    this.check?.stop();
    this.check = { local, attempts: state.attempts, stop };
    // If the lock cannot be asked, the timer decides.
    this.withLock(write.author, onAbsent, waiting.signal).catch(() => {});
  }
}
