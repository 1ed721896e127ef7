import { notifyAll } from "headgate/kit";
import { addUnder, type SetsByKey } from "../internal/sets-by-key";

/** Listeners by topic. */
export interface Topics<Values extends unknown[]> {
  /** @returns A function that stops listening. */
  subscribe(topic: string, listener: (...values: Values) => void): () => void;
  deliver(topic: string, ...values: Values): void;
}

/** `connect` is called at the first listener, and what it returns after the last has left. */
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
      if (!topics.size) disconnect = connect(deliver);
      // Wrapped, so that two subscriptions of one function end separately.
      const remove = addUnder(topics, topic, (...values: Values) => listener(...values));
      return () => {
        if (remove() && !topics.size) disconnect();
      };
    },
  };
}
