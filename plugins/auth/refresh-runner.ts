import type { Request } from "headgate";
import { onAbort, startTimer } from "headgate/kit";
import { createAbortController, createTimeoutError } from "../../core/internal";
import { createAsyncLocal } from "./async-local";
import type { AuthConfig, Refresh, RefreshResult } from "./types";

/** Calls the user's `refresh` function, and recognizes the calls that it makes. */
export interface RefreshRunner {
  /** Never rejects. It resolves at the timeout even if the function ignores its signal. */
  run(refresh: Refresh, request: Request, cancelSignal: AbortSignal): Promise<RefreshResult>;
  /** The refresh whose function is making `request` right now, as far as can be told. */
  refreshMaking(request: Request): Refresh | undefined;
  /** Stops tracking a refresh whose function will never settle. */
  forget(refresh: Refresh): void;
}

function toRefreshResult(returned: unknown): RefreshResult {
  const { ok, error } = (returned ?? {}) as { ok?: unknown; error?: unknown };
  if (returned === false || ok === false) return { ok: false, cause: error ?? returned };
  return { ok: true };
}

function refreshTimeoutError(timeout: number): Error {
  const message =
    `Headgate: the refresh timed out after ${timeout} ms. ` +
    "Make sure that refresh settles, or raise the timeout of authPlugin.";
  return createTimeoutError(message);
}

/** Creates the runner of `refreshFn`. `timeout` is in milliseconds. */
export function createRefreshRunner(
  refreshFn: AuthConfig["refresh"],
  timeout: number,
): RefreshRunner {
  /** The refreshes whose functions are running, by the signal that each was given. */
  const runningBySignal = new Map<AbortSignal | undefined, Refresh>();
  const currentSignal = createAsyncLocal<AbortSignal>();
  /** The refresh whose function is on the stack, before its first `await`. */
  let refreshOnStack: Refresh | undefined;

  return {
    run: (refresh, request, cancelSignal) =>
      new Promise((resolve) => {
        if (cancelSignal.aborted) {
          resolve({ ok: false });
          return;
        }
        const controller = createAbortController();
        const { signal } = controller;
        const finish = (result: RefreshResult): void => {
          const wasRunning = runningBySignal.delete(signal);
          if (wasRunning && runningBySignal.size === 0) currentSignal.disable();
          cancelTimer();
          stopListening();
          resolve(result);
        };
        const abort = (cause: unknown): void => {
          controller.abort(cause);
          finish({ ok: false, cause });
        };
        const cancelTimer = startTimer(() => abort(refreshTimeoutError(timeout)), timeout);
        const stopListening = onAbort(cancelSignal, () => abort(cancelSignal.reason));

        runningBySignal.set(signal, refresh);
        refreshOnStack = refresh;
        currentSignal
          .run(signal, async () => toRefreshResult(await refreshFn({ request, signal })))
          .then(finish, (cause: unknown) => finish({ ok: false, cause }));
        refreshOnStack = undefined;
      }),

    refreshMaking({ options, cause }) {
      const known = refreshOnStack ?? runningBySignal.get(options.signal);
      if (known) return known;
      // A reader that refetches because of something the refresh did is not part of the refresh.
      return cause === "direct" ? runningBySignal.get(currentSignal.get()) : undefined;
    },

    forget(refresh) {
      for (const [signal, running] of runningBySignal) {
        if (running === refresh) runningBySignal.delete(signal);
      }
    },
  };
}
