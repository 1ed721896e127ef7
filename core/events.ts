import { listen, notifyAll } from "./listeners";
import type { Result, Success } from "./result";
import type { CallEvent, ClientEvent, OutcomeEvent } from "./types/events";
import type { Host } from "./types/plugin";

/** One client's `on` and `emit`. Without a listener, no event is made. */
export function createEvents(): Pick<Host, "on" | "emit"> {
  const listeners = new Set<(event: ClientEvent) => void>();
  return {
    on: (listener) => listen(listeners, listener),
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
