import { startTimer } from "headgate/kit";

/**
 * Settles as `promise` does, or rejects after `timeout` milliseconds with an error that names
 * `service`. The timer does not keep Node alive.
 */
export function withTimeout<Value>(
  promise: Promise<Value>,
  timeout: number,
  service: string,
): Promise<Value> {
  return new Promise((resolve, reject) => {
    const onTimeout = (): void => {
      const problem = `${service} did not answer within ${timeout} ms`;
      reject(new Error(`Headgate: ${problem}. Check that it is reachable and not overloaded.`));
    };
    const cancelTimer = startTimer(onTimeout, timeout, true);
    void promise.then(resolve, reject).then(cancelTimer);
  });
}
