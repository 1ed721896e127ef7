import {
  success,
  type Host,
  type Next,
  type Request,
  type RequestOptions,
  type Result,
} from "headgate";
import { after, type Awaitable } from "headgate/kit";
import { createRequestFor, type ScopedSession } from "../../core/internal";
import type { Logged } from "./log";
import type { Attempt } from "./policy";
import type { Settings } from "./settings";
import { optionsOf } from "./stored-writes";

/** The cause of a request that sends a queued write. */
const SEND = "outbox";
/** The cause of one that is never sent, and shows a write's result to the plugins outside. */
const REPLAY = "outbox-result";

/** The outbox itself repeats a write, and its result invalidates only once it is final. */
const SEND_OPTIONS: RequestOptions = { retries: 0, dedupe: false, invalidate: false };

/** An attempt, and the headers that it went out with. */
export interface SentWrite extends Attempt {
  readonly headers: Request["headers"] | undefined;
  /** A plugin would have sent it again, as after renewing the session, and was not let. */
  readonly wasRepeatRefused: boolean;
}

interface Sending {
  readonly logged: Logged;
  headers?: Request["headers"];
  lastAttempt?: Awaitable<Result>;
  wasRepeatRefused?: boolean;
}

/** Whether the outbox made `request`. */
export function isOwnRequest({ cause }: Request): boolean {
  return cause === SEND || cause === REPLAY;
}

/** Takes one client's queued writes through the chain. */
export class OutboxRequests {
  /** Both by request id. */
  private readonly sending = new Map<number, Sending>();
  private readonly replayed = new Map<number, Result>();

  constructor(
    private readonly host: Host,
    private readonly settings: Settings,
  ) {}

  /** The request for a write. `own` has the options that only its waiting call can give. */
  build(user: ScopedSession, { write, state }: Logged, own: RequestOptions = {}): Request {
    const { method, route } = write;
    const keyHeader = this.keyHeaderFor(method);
    const stored = optionsOf(write, state.ids);
    const key = keyHeader && { [keyHeader]: state.key ?? write.key };
    const headers = { ...write.headers, ...own.headers, ...key } as RequestOptions["headers"];
    const options = { ...stored, ...own, ...SEND_OPTIONS, headers };
    return createRequestFor(this.host, user, { method, route, options }, SEND);
  }

  async send(user: ScopedSession, logged: Logged, own?: RequestOptions): Promise<SentWrite> {
    const request = this.build(user, logged, own);
    const sending: Sending = { logged };
    this.sending.set(request.id, sending);
    const result = await this.host.run(request);
    this.sending.delete(request.id);
    return {
      result,
      headers: sending.headers,
      wasRepeatRefused: !!sending.wasRepeatRefused,
      wasSent: request.attempts > 0,
      mayHaveApplied: request.mayHaveApplied,
      hadKey: !!this.keyHeaderFor(request.method),
      wasOnline: this.settings.page.isOnline(),
    };
  }

  /** Gives the final result of a write that no call waits for to the plugins, so that it invalidates. */
  replay(
    user: ScopedSession,
    { write, state }: Logged,
    result: Result,
    reportsErrors: boolean,
    prepare: (request: Request) => void,
  ): void {
    const { method, route } = write;
    // Should `only` keep it from this plugin, it must still go nowhere.
    const transport = (): never => {
      throw new Error("it has been sent already");
    };
    const call = {
      method,
      route,
      options: { ...optionsOf(write, state.ids), transport, retries: 0 },
    };
    const request = createRequestFor(this.host, user, call, REPLAY, reportsErrors);
    prepare(request);
    this.replayed.set(request.id, result);
    void after(this.host.run(request), () => this.replayed.delete(request.id));
  }

  /** The `handle` hook for the outbox's own requests. */
  handle(request: Request, next: Next): Awaitable<Result> {
    return this.replayed.get(request.id) ?? next(request);
  }

  /** The `attempt` hook for them. */
  attempt(request: Request, next: Next): Awaitable<Result> {
    const sending = this.sending.get(request.id);
    if (!sending) return next(request);
    const { write, state } = sending.logged;
    // Whichever plugin asks for a repeat, it gets the first answer again.
    if (!write.resend && request.attempts && sending.lastAttempt) {
      sending.wasRepeatRefused = true;
      return sending.lastAttempt;
    }
    sending.headers = request.headers;
    const isRepeatedDelete =
      write.method === "DELETE" && (state.mayHaveArrived || request.mayHaveApplied);
    sending.lastAttempt = after(next(request), (result) =>
      isRepeatedDelete && result.status === 404 ? success(undefined, 204, result.headers) : result,
    );
    return sending.lastAttempt;
  }

  private keyHeaderFor(method: string): string | undefined {
    return method === "POST" || method === "PATCH" ? this.settings.idempotencyHeader : undefined;
  }
}
