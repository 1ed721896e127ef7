import type { CoreRequest } from "./core-request";
import type { Request } from "./request";

/**
 * Makes the caller of `request` wait for `work` after the call has settled. The plugins have its
 * result by then, so an abort or a deadline only ends the wait, and never turns a success into a failure.
 */
export function delayResult(request: Request, work: Promise<unknown>): void {
  const { state, lifetime } = request as CoreRequest;
  state.resultDelay = new Promise((resolve) => {
    const resolveIfAborted = (): void => {
      if (lifetime.aborted) resolve();
    };
    lifetime.onChange(resolveIfAborted);
    resolveIfAborted();
    void work.then(() => resolve());
  });
}
