import { failure, type RequestError } from "../../call/result";
import type { SelectedCall } from "../../call/selector";
import type { Request } from "../../pipeline/request";
import { requireSync } from "../../platform/awaitable";
import { checkFunctions } from "../../platform/check";
import { isolate } from "../../platform/listeners";
import type { Collector, Protocol } from "../stream/protocol";
import { buildStreamRequest } from "../stream/request";
import { openSource, SourceFeed } from "./feed";
import type { SubscriptionOptions } from "./types";

type Options = SubscriptionOptions<unknown, never, unknown>;

/** What one observer has made of a subscription's messages. */
class ReceivedMessages implements Collector {
  data: unknown;
  error: RequestError | undefined;
  isEmpty = true;
  #wasConnected = false;

  add(message: unknown, request: Request, isOld: boolean): void {
    const { reduce, onMessage } = request.options as Options;
    if (isOld && reduce) return;
    try {
      this.data = reduce ? requireSync(reduce(this.data, message), "reduce") : message;
      this.isEmpty = false;
      this.error = undefined;
    } catch (cause) {
      this.error = failure(request, "plugin", cause).error;
    }
    if (!isOld) isolate(() => onMessage?.(message));
  }

  onConnect(request: Request): void {
    const { onReconnect } = request.options as Options;
    const isAgain = this.#wasConnected;
    this.#wasConnected = true;
    if (isAgain) isolate(() => onReconnect?.());
  }
}

/** `call` as a read whose data is the open source. */
function toOpening(call: SelectedCall): SelectedCall {
  const { isStream, run, fault } = call;
  if (isStream) return { ...call, fault: undefined, run: (input) => openSource(run!, input) };
  const cause = "a subscription needs api.stream(key, open) in its selector.";
  return { ...call, fault: fault ?? { kind: "invalid-input", cause } };
}

/** The sources of `api.stream`. */
export const SUBSCRIPTION_PROTOCOL: Protocol = {
  buildRequest: (engine, call, cause) => buildStreamRequest(engine, toOpening(call), cause),
  createFeed: () => new SourceFeed(),
  createCollector: () => new ReceivedMessages(),

  checkOptions(options) {
    const { reduce, onMessage, onReconnect } = options as Options;
    checkFunctions({ reduce, onMessage, onReconnect });
  },
};
