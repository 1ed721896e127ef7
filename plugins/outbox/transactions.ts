import { ageOf, now, type Awaitable } from "headgate/kit";

/** Milliseconds for which one client keeps a lock while it has more to do. Others then get a turn. */
const MAX_TURN = 1000;

/** Starts a turn with a lock. The function returned says whether it is over. */
export function startTurn(): () => boolean {
  const start = { updatedAt: Date.now(), receivedAt: now() };
  return () => ageOf(start) >= MAX_TURN;
}

interface Transaction {
  run(): Promise<void>;
  fail(cause: unknown): void;
}

/** Runs work one piece at a time, in the order in which it was given. */
export interface Transactions {
  /** Rejects if `work` does, or if the lock could not be taken. */
  run<Value>(work: () => Awaitable<Value>): Promise<Value>;
  /** Resolves when all work given so far has ended. */
  finish(): Promise<void>;
}

/** `withLock` takes the lock, once for all the work that waits by then. */
export function createTransactions(
  withLock: (work: () => Promise<void>) => Promise<void>,
): Transactions {
  const waiting = new Set<Transaction>();
  let running: Promise<void> | undefined;

  async function runTurn(): Promise<void> {
    const isOver = startTurn();
    for (const transaction of waiting) {
      waiting.delete(transaction);
      await transaction.run();
      if (isOver()) return;
    }
  }

  async function runAll(): Promise<void> {
    while (waiting.size) {
      try {
        await withLock(runTurn);
      } catch (cause) {
        for (const transaction of waiting) transaction.fail(cause);
        waiting.clear();
      }
    }
    running = undefined;
  }

  return {
    run: (work) =>
      new Promise((resolve, reject) => {
        const run = async (): Promise<void> => resolve(await work());
        waiting.add({ run: () => run().catch(reject), fail: reject });
        running ??= Promise.resolve().then(runAll);
      }),
    finish: async () => running,
  };
}
