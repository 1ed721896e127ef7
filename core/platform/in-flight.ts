import type { Awaitable } from "./awaitable";
import { watchIncomingRequest, watchIncomingRequestUntil } from "./heartbeat";
import { isWorkerd } from "./runtime";

/** Work that one caller has begun, and that others may wait for. */
export interface SharedWork<Outcome> {
  /**
   * Settles as the work does. On Cloudflare Workers the request that was doing the work may end
   * first, and then `ifAbandoned` gives the outcome.
   */
  join(ifAbandoned: () => Awaitable<Outcome>): Promise<Outcome>;
}

/** The latest work under way for each key. */
export class InFlight<Value> extends Map<string, Value> {
  /** Takes `value` out, unless newer work has taken its place. */
  forget(key: string, value: Value): void {
    if (this.get(key) === value) this.delete(key);
  }

  /** Takes `value` out when `work` is over, before anyone who joins it hears. */
  forgetAfter<Outcome>(key: string, value: Value, work: Promise<Outcome>): SharedWork<Outcome> {
    const forget = (): void => this.forget(key, value);
    if (isWorkerd()) return shareBetweenRequests(work, forget);
    work.then(forget, forget);
    return { join: () => work };
  }
}

function shareBetweenRequests<Outcome>(
  work: Promise<Outcome>,
  onOver: () => void,
): SharedWork<Outcome> {
  type Ending = "settled" | "abandoned";
  const waiters: ((ending: Ending) => void)[] = [];
  let ending: Ending | undefined;

  function end(how: Ending): void {
    if (ending) return;
    ending = how;
    stopWatching();
    onOver();
    for (const resolve of waiters.splice(0)) resolve(how);
  }

  // Each waiter has a promise of its own, since workerd drops those of a request that has ended.
  function wait(): Promise<Ending> {
    if (ending) return Promise.resolve(ending);
    return watchIncomingRequestUntil(new Promise((resolve) => waiters.push(resolve)));
  }

  const stopWatching = watchIncomingRequest({ onEnd: () => end("abandoned") });
  const settle = (): void => end("settled");
  work.then(settle, settle);
  return {
    join: (ifAbandoned) => wait().then((how) => (how === "settled" ? work : ifAbandoned())),
  };
}
