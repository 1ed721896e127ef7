import { notifyAll } from "headgate/kit";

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
  const topics = new Map<string, Set<(...values: Values) => void>>();
  let disconnect: () => void;
  const deliver = (topic: string, ...values: Values): void =>
    notifyAll(topics.get(topic) ?? [], ...values);

  return {
    deliver,
    subscribe(topic, listener) {
      if (!topics.size) disconnect = connect(deliver);
      const listeners = topics.get(topic) ?? new Set();
      // Wrapped, so that two subscriptions of one function end separately.
      const subscription = (...values: Values): void => listener(...values);
      topics.set(topic, listeners.add(subscription));
      return () => {
        if (!listeners.delete(subscription) || listeners.size) return;
        topics.delete(topic);
        if (!topics.size) disconnect();
      };
    },
  };
}
