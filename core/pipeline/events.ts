import { listen, notifyAll } from "../platform/listeners";
import type { Result, Success } from "../call/result";
import { renderTime } from "../platform/time";
import type { CallEvent, ClientEvent, OutcomeEvent } from "../call/events";
import type { Host } from "./plugin";

/** One client's events. */
export interface Events extends Pick<Host, "on" | "emit"> {
  /** Epoch milliseconds. A call may be part of a render, so `Date` is read only if events read it. */
  time(): number;
}

/** Makes a client's events. Without a listener, none is made. */
export function createEvents(): Events {
  const listeners = new Set<(event: ClientEvent) => void>();
  return {
    on: (listener) => listen(listeners, listener),
    time: () => (listeners.size ? Date.now() : renderTime()),
    emit(type, fields, request) {
      if (!listeners.size) return;
      const { id, kind, cause, method, route, path } = request ?? {};
      const key = kind === "read" ? request!.key : undefined;
      const call = request && { id, kind, cause, method, route, path, key };
      const { time = Date.now() } = fields as { time?: number };
      notifyAll(listeners, { type, time, ...call, ...fields } as ClientEvent);
    },
  };
}

/** What an event may say of a result. Its data and headers may hold credentials. */
export function outcomeOf(result: Result): Omit<OutcomeEvent, keyof CallEvent> {
  const { status, error, source } = result as Result & Partial<Pick<Success, "source">>;
  return { status, source, errorKind: error?.kind, message: error?.message };
}
