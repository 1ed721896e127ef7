import { failure, type Host, type Next, type Plugin, type Request, type Result } from "headgate";
import {
  captureContext,
  check,
  keyOf,
  guard,
  type AsyncContext,
  type Awaitable,
} from "headgate/kit";
import {
  batchKey,
  createAbortController,
  isPlainObject,
  onUnsettledCall,
  coalesceRequests,
} from "../core/internal";
import { coalesceBodies } from "./internal/coalescing";
import { toPlainData } from "./internal/plain-data";
import { serialTurns } from "./internal/serial-turns";
import { addUnder, type SetsByKey } from "./internal/sets-by-key";
import { SERIAL_PRIORITY } from "./priorities";

declare module "headgate" {
  interface PluginWriteOptions {
    /** Writes with the same name go one at a time in call order, retries included. Default: none. */
    serial?: string;
    /**
     * Joins adjacent, untried writes of one method and URL, which then share a result: a `PUT` replaces
     * the one before, and plain-object `PATCH` bodies merge. Without `serial`, the URL is the name.
     * Default false.
     *
     * The writes must have equal headers, and use the last one's options. `PATCH` bodies do not
     * merge if a nested object would differ between a server that merges it and one that replaces
     * it.
     */
    coalesce?: boolean;
  }
}

/** A call's place in its queue, from when it is made until it settles. */
interface Turn {
  readonly queueName: string;
  /** The body as it was when the call was made, if it may be merged. */
  readonly body: unknown;
  /** Set while the call waits in this plugin. */
  waiting?: Waiting | undefined;
  /** The call has reached this plugin, which one that an outbox holds never does. */
  hasArrived?: boolean;
  /** The id of the call that took its turn just before. */
  readonly previousId: number | undefined;
  leaveQueue(): void;
}

interface Waiting {
  readonly request: Request;
  readonly next: Next;
  readonly context: AsyncContext;
  resolve(result: Result): void;
}

function queueNameOf({ kind, scope, url, options }: Request): string | undefined {
  const { serial, coalesce } = options;
  if (kind !== "write") return;
  if (typeof serial === "string") return keyOf([scope, "name", serial]);
  return coalesce ? keyOf([scope, "url", url]) : undefined;
}

/** Text that is the same for writes that differ in nothing but their body. */
function targetOf(request: Request): string {
  const { responseType, init } = request.options;
  return keyOf([request.method, request.url, batchKey(request), responseType, init]);
}

/** The first turn and those after it that coalesce with it, and the body to send for them. */
function takeGroup(queue: Iterable<Turn>): { turns: Turn[]; body: unknown } {
  const turns: Turn[] = [];
  let body: unknown;
  for (const turn of queue) {
    const request = turn.waiting?.request;
    const first = turns[0]?.waiting?.request;
    if (!request || (first && !(first.options.coalesce && request.options.coalesce))) break;
    if (first && request.aborted) continue;
    if (first && (first.aborted || targetOf(first) !== targetOf(request))) break;
    const joined = first ? coalesceBodies(request.method, body, turn.body) : turn;
    if (!joined) break;
    body = joined.body;
    turns.push(turn);
  }
  return { turns, body };
}

/**
 * Sends one write for all of `group`. It resolves to `undefined` if one of them aborts before anything
 * is sent, since that one's change must not go out with the rest.
 */
async function sendCoalesced(
  host: Host,
  group: readonly Waiting[],
  mergedBody: unknown,
): Promise<Result | undefined> {
  const { request: last, next } = group.at(-1)!;
  const controller = createAbortController();
  let waitingCount = group.length;
  for (const { request } of group) {
    const stopListening = request.onChange(() => {
      if (!request.aborted) return;
      stopListening();
      waitingCount--;
      if (!waitingCount || !request.attempts) controller.abort();
    });
  }
  const requests = group.map(({ request }) => request);
  const merged = last.method === "PATCH" ? { body: mergedBody } : undefined;
  const coalesced = coalesceRequests(host, requests, controller.signal, merged);
  for (const request of requests.slice(0, -1)) host.emit("join", { leader: last.id }, request);
  // Its key is that of the last call alone, so it must join no other.
  const result = await next(coalesced.with({ options: { dedupe: false } }));
  return controller.signal.aborted ? undefined : result;
}

/**
 * Adds the `serial` and `coalesce` options to writes, so that an autosave never ends on older text.
 * @example api("notes/:id").PUT({ params: { id }, body, serial: `note-${id}`, coalesce: true })
 */
export function serialPlugin(): Plugin<"serial" | "coalesce"> {
  return {
    name: "serial",
    priority: SERIAL_PRIORITY,
    setup(host) {
      const queues: SetsByKey<Turn> = new Map();
      /** By call id. */
      const turns = new Map<number, Turn>();
      /** By queue name, the id of the latest call until it settles. */
      const lastIds = new Map<string, number>();

      function takeTurn(request: Request): void {
        if (turns.has(request.id)) return;
        const queueName = request.cause === "batch" ? undefined : queueNameOf(request);
        if (queueName === undefined) return;
        const { coalesce, body } = request.options;
        const turn: Turn = {
          queueName,
          body:
            coalesce && request.method === "PATCH" && isPlainObject(body)
              ? toPlainData(body)
              : undefined,
          previousId: lastIds.get(queueName),
          leaveQueue: () => remove(),
        };
        const remove = addUnder(queues, queueName, turn);
        turns.set(request.id, turn);
        lastIds.set(queueName, request.id);
      }

      async function sendNext(queueName: string): Promise<void> {
        const { turns: taken, body } = takeGroup(queues.get(queueName) ?? []);
        const group = taken.map(({ waiting }) => waiting!);
        const last = group.at(-1);
        if (!last) return;
        for (const turn of taken) turn.waiting = undefined;
        const send = (): Awaitable<Result | undefined> =>
          group.length > 1 ? sendCoalesced(host, group, body) : last.next(last.request);
        const result = await guard(
          () => last.context.run(send),
          (cause) => failure(last.request, "plugin", cause),
        );
        if (result) return group.forEach(({ resolve }) => resolve(result));
        for (const [index, turn] of taken.entries()) turn.waiting = group[index];
        void sendNext(queueName);
      }

      // A call takes its turn as it is made: slow credentials may let a later one reach `handle` first.
      onUnsettledCall(host, takeTurn);
      host.on((event) => {
        if (event.type !== "settle") return;
        const turn = turns.get(event.id);
        if (!turn) return;
        turns.delete(event.id);
        if (lastIds.get(turn.queueName) === event.id) lastIds.delete(turn.queueName);
        turn.leaveQueue();
        void sendNext(turn.queueName);
      });
      serialTurns.set(host, {
        wait({ id }) {
          const isBlocked = (): boolean => {
            const [first] = queues.get(turns.get(id)?.queueName ?? "") ?? [];
            return !!first?.hasArrived;
          };
          if (!isBlocked()) return;
          return new Promise((resolve) => {
            const stop = host.on(() => {
              if (isBlocked()) return;
              stop();
              resolve();
            });
          });
        },
        followsSentCall: ({ id }) => !!turns.get(turns.get(id)?.previousId ?? -1)?.hasArrived,
        end({ id }) {
          const turn = turns.get(id);
          if (!turn) return;
          turn.leaveQueue();
          // The caller is in the middle of its own change.
          queueMicrotask(() => void sendNext(turn.queueName));
        },
      });

      return {
        prepare({ options: { serial, coalesce } }) {
          check(serial === undefined || typeof serial === "string", "serial", "a string");
          check(
            coalesce === undefined || typeof coalesce === "boolean",
            "coalesce",
            "true or false",
          );
        },

        handle(request, next) {
          const turn = turns.get(request.id);
          if (!turn) return next(request);
          return new Promise((resolve) => {
            turn.hasArrived = true;
            turn.waiting = { request, next, resolve, context: captureContext() };
            void sendNext(turn.queueName);
          });
        },
      };
    },
  };
}
