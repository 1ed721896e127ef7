import { normalizeTag, patternsOf, resolveTags } from "../../cache/tags";
import type { Engine } from "../../client/engine";
import type { AttemptLog, CoreRequest } from "../../pipeline/core-request";
import type { ActivityState } from "./types";

/** The state while no call is under way. */
export const IDLE: ActivityState = { reads: 0, writes: 0 };

function matches({ path, options, tags }: CoreRequest, patterns: readonly string[]): boolean {
  if (patterns.includes("*")) return true;
  // Nothing has checked the tags of a write.
  const given = [options.tags].flat().filter((tag) => typeof tag === "string");
  return [normalizeTag(path), ...(tags ?? resolveTags(given, path))]
    .flatMap(patternsOf)
    .some((pattern) => patterns.includes(pattern));
}

/** Counts the requests of the current user's calls. A change costs the same however many there are. */
export class RequestCounter {
  state = IDLE;
  readonly session: string;
  /** By id. Calls that share a request share its log. */
  readonly #calls = new Map<number, { request: CoreRequest; log: AttemptLog }>();
  readonly #callsByLog = new Map<AttemptLog, number>();

  constructor(
    private readonly engine: Engine,
    private readonly patterns: readonly string[],
  ) {
    this.session = engine.session();
    for (const request of engine.running) this.follow(request as CoreRequest);
  }

  /** Takes note of a call that may have begun, joined another or settled. */
  follow(changed: CoreRequest): void {
    const counted = this.#calls.get(changed.id);
    // Only the call's first request is among the running, and none that a plugin derives from it.
    const request = counted?.request ?? changed;
    if (counted) this.#count(request, counted.log, -1);
    this.#calls.delete(request.id);
    if (!this.engine.running.has(request) || request.session !== this.session) return;
    // The call that waits for an outbox's request counts in its place.
    if (request.cause === "outbox") return;
    if (!counted && !matches(request, this.patterns)) return;
    const log = request.state.attemptLog;
    this.#calls.set(request.id, { request, log });
    this.#count(request, log, 1);
  }

  #count({ kind }: CoreRequest, log: AttemptLog, step: 1 | -1): void {
    const before = this.#callsByLog.get(log) ?? 0;
    const after = before + step;
    if (after) this.#callsByLog.set(log, after);
    else this.#callsByLog.delete(log);
    if (before && after) return;
    const field = kind === "read" ? "reads" : "writes";
    this.state = { ...this.state, [field]: this.state[field] + step };
  }
}
