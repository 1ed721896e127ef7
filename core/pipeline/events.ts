import type { CallEvent, ClientEvent, OutcomeEvent } from "../call/events";
import type { Result } from "../call/result";
import { listen, notifyAll } from "../platform/listeners";
import { renderTime } from "../platform/time";
import type { Host } from "./plugin";
import type { Request } from "./request";

/** One client's events. */
export interface Events extends Pick<Host, "on" | "emit"> {
  /** Epoch milliseconds. A call may be part of a render, so `Date` is read only if events read it. */
  time(): number;
  /** Whether anyone listens, by `on` or `onCallChange`. */
  hasListeners(): boolean;
  /** Calls `listener` with a request that may have begun to run, joined another or settled. Returns a function to stop. */
  onCallChange(listener: (request: Request) => void): () => void;
  /** Tells the listeners of `onCallChange`. Each event of a call does so too. */
  notifyCallChange(request: Request): void;
}

function callFieldsOf(request: Request): CallEvent {
  const { id, kind, cause, method, route, path } = request;
  return { id, kind, cause, method, route, path, key: kind === "read" ? request.key : undefined };
}

/** Makes a client's events. Without a listener, none is made. */
export function createEvents(): Events {
  const listeners = new Set<(event: ClientEvent) => void>();
  const callListeners = new Set<(request: Request) => void>();
  const notifyCallChange = (request: Request): void => {
    if (callListeners.size) notifyAll(callListeners, request);
  };
  return {
    notifyCallChange,
    hasListeners: () => listeners.size > 0 || callListeners.size > 0,
    onCallChange: (listener) => listen(callListeners, listener),
    on: (listener) => listen(listeners, listener),
    time: () => (listeners.size ? Date.now() : renderTime()),
    emit(type, fields, request) {
      if (request) notifyCallChange(request);
      if (!listeners.size) return;
      const call = request && callFieldsOf(request);
      const { time = Date.now() } = fields as { time?: number };
      notifyAll(listeners, { type, time, ...call, ...fields } as ClientEvent);
    },
  };
}

/** What an event may say of a result. Its data and headers may hold credentials. */
export function outcomeOf(result: Result): Omit<OutcomeEvent, keyof CallEvent> {
  const { status, error } = result;
  const source = result.ok ? result.source : undefined;
  return { status, source, errorKind: error?.kind, message: error?.message };
}
