import { warnOfPatterns } from "../../cache/pattern-warnings";
import { normalizeTag } from "../../cache/tags";
import { engineOf, type AnyClient } from "../../client/client";
import type { CoreRequest } from "../../pipeline/core-request";
import { check } from "../../platform/check";
import { keepIfSame, keepIfSameList } from "../../platform/objects";
import type { StateGetter } from "../observer";
import { createPublisher } from "../publisher";
import type { CoreObserver } from "../types";
import { IDLE, RequestCounter } from "./counter";
import type { ActivityObserver, ActivityOptions, ActivityState } from "./types";

function patternsIn(options: ActivityOptions | undefined): string[] {
  return [options?.tags ?? "*"].flat().map((pattern) => {
    check(typeof pattern === "string", "tags", "a pattern or a list of patterns");
    return normalizeTag(pattern);
  });
}

/** The observer in the form that adapters bind. It has no use for a selector. */
export function createActivityObserver(
  client: AnyClient,
  _: unknown,
  options: ActivityOptions | undefined,
): CoreObserver<ActivityState, unknown, ActivityOptions> {
  const engine = engineOf(client);
  let patterns = patternsIn(options);
  warnOfPatterns(patterns, engine.store);
  let isStarted = false;
  /** Kept only while there are subscribers, since nothing else tells it of changes. */
  let counter: RequestCounter | undefined;
  /** The calls that the counter has yet to hear of, by id. */
  const changed = new Map<number, CoreRequest>();

  function getState(): ActivityState {
    if (counter?.session !== engine.session()) counter = undefined;
    const current = counter ?? new RequestCounter(engine, patterns);
    for (const request of changed.values()) current.follow(request);
    changed.clear();
    if (isStarted) counter = current;
    return current.state;
  }

  function onCallChange(request: CoreRequest): void {
    // Later, so that a call that is answered at once never shows.
    if (!changed.size) queueMicrotask(publish);
    if (!changed.has(request.id) || engine.running.has(request)) changed.set(request.id, request);
  }

  const { getSnapshot, subscribe, publish } = createPublisher(engine, {
    getState,
    onUserChange() {},
    start() {
      isStarted = true;
      const stopListening = engine.onCallChange((request) => onCallChange(request as CoreRequest));
      return () => {
        stopListening();
        isStarted = false;
        counter = undefined;
        changed.clear();
      };
    },
  });

  function stateGetterFor(wanted: string[]): StateGetter<ActivityState> {
    let previewed: ActivityState | undefined;
    return (isServerRender) => {
      // What a server was waiting for says nothing of the browser that hydrates its page.
      if (isServerRender) return IDLE;
      if (keepIfSameList(patterns, wanted) === patterns) return getSnapshot();
      previewed = keepIfSame(previewed, new RequestCounter(engine, wanted).state);
      return previewed;
    };
  }
  let getCurrentState = stateGetterFor(patterns);

  return {
    getSnapshot,
    subscribe,

    preview(...given) {
      const wanted = given.length ? keepIfSameList(patterns, patternsIn(given[1])) : patterns;
      return wanted === patterns ? getCurrentState : stateGetterFor(wanted);
    },

    update(_, options) {
      const wanted = keepIfSameList(patterns, patternsIn(options));
      if (wanted === patterns) return;
      patterns = wanted;
      getCurrentState = stateGetterFor(wanted);
      counter = undefined;
      publish();
    },
  };
}

/**
 * Counts the current user's calls that are under way, as for a global spinner or a saving indicator.
 * @example observeActivity(client, { tags: "orders/*" }).getSnapshot().writes
 */
export function observeActivity(client: AnyClient, options?: ActivityOptions): ActivityObserver {
  const { getSnapshot, subscribe, update } = createActivityObserver(client, undefined, options);
  return { getSnapshot, subscribe, update: (options) => update(undefined, options) };
}
