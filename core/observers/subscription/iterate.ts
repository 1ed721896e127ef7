import type { Selector } from "../../call/api";
import type { AnyReadSelector } from "../../call/definition";
import type { ReadHints, RequestOptions } from "../../call/options";
import { select, withOptions } from "../../call/selector";
import { engineOf, type AnyClient, type TypedClient } from "../../client/client";
import { onAbort } from "../../platform/abort";
import { StreamObserver } from "../stream/observer";
import type { Protocol } from "../stream/protocol";
import { resolveStreamTarget } from "../stream/request";
import { SSE_PROTOCOL } from "../stream/sse-protocol";
import type { SSEEvent, SSEOptions } from "../stream/types";
import { Inbox } from "./inbox";
import { onReturn } from "./on-return";
import { SUBSCRIPTION_PROTOCOL } from "./protocol";
import type { SubscriptionOptions, SubscriptionSelector } from "./types";

/**
 * Gives a subscription's messages to `for await`, on a connection of its own that is read only as fast
 * as the loop asks. It throws a `RequestError` when the source fails for good. It ends, and closes the
 * connection, on `break`, an abort of `signal` or a change of user.
 *
 * Time spent in the loop's body does not count toward `idleTimeout`. Pass `reconnect: false` if a
 * new connection would repeat earlier messages.
 * @throws TypeError naming an option that is wrong.
 */
export function iterateStream<Schema, DefaultError, Installed extends string, Message>(
  client: TypedClient<Schema, DefaultError, Installed>,
  selector: SubscriptionSelector<Schema, DefaultError, Installed, Message>,
  options?: Omit<
    SubscriptionOptions<Schema, Installed, Message>,
    "enabled" | "reduce" | "onMessage"
  > &
    ReadHints<Schema, Installed>,
): AsyncGenerator<Message, void, undefined>;
/** Gives server-sent events to `for await` in the same way, each as `{ event, data, id }`. */
export function iterateStream<Schema, DefaultError, Installed extends string, Events>(
  client: TypedClient<Schema, DefaultError, Installed>,
  selector: Selector<Schema, DefaultError, Installed, unknown, unknown, unknown, Events>,
  options?: Omit<SSEOptions<Schema, Installed, Events, never>, "enabled" | "reduce" | "onEvent"> &
    ReadHints<Schema, Installed>,
): AsyncGenerator<SSEEvent<Events>, void, undefined>;
export function iterateStream(
  client: AnyClient,
  selector: AnyReadSelector,
  options?: object,
): AsyncGenerator<unknown, void, undefined> {
  const engine = engineOf(client);
  const session = engine.session();
  const inbox = new Inbox<unknown>();
  let hasConnected = false;
  let onDemand: (() => void) | undefined;

  const selected = select(selector, options);
  const protocol: Protocol = selected.isStream ? SUBSCRIPTION_PROTOCOL : SSE_PROTOCOL;
  const callback = {
    [selected.isStream ? "onMessage" : "onEvent"]: (message: unknown) => inbox.push(message),
  };
  const call = withOptions(selected, callback as RequestOptions);
  const target = resolveStreamTarget(engine, protocol, call);
  const signal = target.request.fault ? undefined : call.options.signal;
  const hasSessionEnded = (): boolean => engine.isDisposed || engine.session() !== session;
  const observer: StreamObserver = new StreamObserver(engine, protocol, target, {
    waitForDemand() {
      hasConnected = true;
      if (inbox.isAwaited) return;
      return new Promise((resolve) => {
        onDemand = resolve;
      });
    },
    onEnd(error) {
      inbox.end(error);
      observer.disconnect();
    },
    onUserChange() {
      // Until it has connected, new credentials may be a token that was refreshed in order to connect.
      if (hasConnected || hasSessionEnded()) leave();
    },
  });

  function leave(): void {
    inbox.discard();
    observer.disconnect();
    onDemand?.();
  }

  async function* read(): AsyncGenerator<unknown, void, undefined> {
    if (signal?.aborted || hasSessionEnded()) return;
    const stopListening = onAbort(signal, leave);
    void observer.trigger();
    try {
      for (;;) {
        // Nobody is told when a scope function starts to give another answer.
        observer.publisher.followUser(true);
        const step = inbox.next();
        if (inbox.isAwaited) onDemand?.();
        const { done, value } = await step;
        if (done) return;
        yield value;
      }
    } finally {
      stopListening();
      leave();
    }
  }

  return onReturn(read(), leave);
}
