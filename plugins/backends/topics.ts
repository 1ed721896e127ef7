import { notifyAll } from "headgate/kit";
import { addUnder, type SetsByKey } from "../internal/sets-by-key";

/** Listeners by topic. */
export interface Topics<Values extends unknown[]> {
  /** @returns A function that unsubscribes. */
  subscribe(topic: string, listener: (...values: Values) => void): () => void;
  /** Calls the listeners of `topic`. */
  deliver(topic: string, ...values: Values): void;
}

/**
 * Creates topics that connect on demand. `connect` is called for the first listener, and the
 * function that it returns is called when the last has left.
 */
export function createTopics<Values extends unknown[]>(
  connect: (deliver: Topics<Values>["deliver"]) => () => void,
): Topics<Values> {
  const topics: SetsByKey<(...values: Values) => void> = new Map();
  let disconnect: () => void;
  const deliver = (topic: string, ...values: Values): void =>
    notifyAll(topics.get(topic), ...values);

  return {
    deliver,
    subscribe(topic, listener) {
      if (topics.size === 0) disconnect = connect(deliver);
      // Wrapped, so that two subscriptions of one function end separately.
      const remove = addUnder(topics, topic, (...values: Values) => listener(...values));
      return () => {
        const wasSubscribed = remove();
        if (wasSubscribed && topics.size === 0) disconnect();
      };
    },
  };
}
