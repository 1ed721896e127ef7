import { startTimer } from "headgate/kit";

/**
 * Settles as `promise` does, or rejects after `timeout` milliseconds with an error that names
 * `what`. Its timer does not keep Node alive.
 */
export function within<Value>(
  promise: Promise<Value>,
  timeout: number,
  what: string,
): Promise<Value> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void =>
      reject(new Error(`Headgate: ${what} did not answer within ${timeout} ms`));
    const cancelTimer = startTimer(giveUp, timeout, true);
    void promise.then(resolve, reject).then(cancelTimer);
  });
}
