import type { ReadHints } from "../../call/options";
import type { AnyClient, TypedClient } from "../../client/client";
import { bindStream } from "../stream/bind";
import type { OpenSource } from "./feed";
import { SUBSCRIPTION_PROTOCOL } from "./protocol";
import type { SubscriptionObserver, SubscriptionOptions, SubscriptionSelector } from "./types";

/**
 * Follows any push source, without a framework. It connects when first subscribed to, and leaves with
 * its last subscriber.
 *
 * Each connection attempt is a read that passes through the plugins and is never cached. A limiter
 * counts it, and frees its slot once it has connected.
 *
 * A source that throws is reopened, and the final `error` is `thrown` or `timeout`. A thrown value
 * with a `status` is an `http` error, which is retried only if the status is transient. A missing
 * `WebSocket` class, a bad URL or a result that is not iterable fails at once as `invalid-input`.
 */
export function observeSubscription<
  Schema,
  DefaultError,
  Installed extends string,
  Message,
  Sent,
  Input,
  Data = Message,
>(
  client: TypedClient<Schema, DefaultError, Installed>,
  selector: SubscriptionSelector<Schema, DefaultError, Installed, Message, Sent, Input>,
  options?: SubscriptionOptions<Schema, Installed, Message, Data> & ReadHints<Schema, Installed>,
): SubscriptionObserver<Schema, DefaultError, Installed, Message, Sent, Input, Data>;
export function observeSubscription(
  client: AnyClient,
  selector: unknown,
  options?: object,
): object {
  const bound = bindStream(SUBSCRIPTION_PROTOCOL, client, selector as never, options);

  function send(message: unknown): boolean {
    const open = bound.observer.response?.data as OpenSource | undefined;
    if (!open || open.signal.aborted) return false;
    if (!open.source.send) {
      throw new TypeError("Headgate: send needs a source with a send method, such as webSocket().");
    }
    return open.source.send(message) !== false;
  }

  return { ...bound.members, send };
}
