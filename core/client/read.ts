import { isValid, type CoreEntry } from "../cache/entry";
import type { AnySelector } from "../call/api";
import type { RequestOptions } from "../call/options";
import { failure, type Result } from "../call/result";
import type { CoreRequest } from "../pipeline/core-request";
import { SESSION_ENDED } from "../pipeline/lifetime";
import { after } from "../platform/awaitable";
import { now } from "../platform/time";
import type { Engine } from "./engine";

/** Milliseconds for which a result waits for its readers, as while a router's other loaders finish. */
const WAIT_FOR_READERS = 5000;

/** What is stored for `request`, marked stale, unless it is fresh and so answers the call anyway. */
function staleAnswer(engine: Engine, request: CoreRequest): Result | undefined {
  const { entry } = request;
  if (!entry?.hasData || request.options.force || request.aborted) return;
  if (engine.isFresh(request)) return;
  // Validated, but like any call's result without optimistic edits.
  const unedited = Object.assign(request.copy(), { cause: "cursor" });
  const shown = engine.view(engine.store.read(entry, true), unedited);
  return shown?.ok ? { ...shown, stale: true } : undefined;
}

/** What `client.read` does. */
export function read(
  engine: Engine,
  selector: AnySelector,
  options: RequestOptions | undefined,
): Promise<Result> {
  const request = engine.build(selector, options);
  return new Promise((resolve) => {
    const { allowStale } = request.options as { allowStale?: boolean };
    request.state.onResult = (result) => {
      const entry = engine.store.get(request.key);
      if (!result.ok || result.stale || !isValid(entry)) return;
      entry!.freshUntil = now() + WAIT_FOR_READERS;
      entry!.hasFirstReader = false;
    };
    request.state.onWait = (waiting) => {
      // What an earlier read has loaded is about to be replaced.
      const entry = waiting.entry as CoreEntry | undefined;
      if (entry?.freshUntil) entry.freshUntil = 0;
      const answer = allowStale && staleAnswer(engine, waiting);
      if (answer) resolve(answer);
    };
    void after(engine.run(request), (result) => {
      // A router would render the last user's data.
      const isOutdated = request.session !== engine.session() && result.error?.kind !== "aborted";
      resolve(isOutdated ? failure(request, "aborted", SESSION_ENDED) : result);
    });
  });
}
