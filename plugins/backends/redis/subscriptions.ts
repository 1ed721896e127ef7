import { isolate, startTimer } from "headgate/kit";
import { within } from "../../internal/within";
import { REPLY_TIMEOUT, type Driver, type Subscriber } from "./driver";

/** Milliseconds between checks that the connection is alive and still needed. */
const HEARTBEAT = 5000;
const FIRST_RETRY = 100;
const LONGEST_RETRY = 1000;

/** One listener to a channel. */
export interface Listener {
  message(message: string): void;
  /** Redis has confirmed the subscription. `gap` says that it had failed or been lost before. */
  listening(gap: boolean): void;
}

interface Topic {
  readonly listeners: Set<Listener>;
  /** Resolves when the latest try to subscribe has ended, either way. */
  attempt?: Promise<void>;
  confirmed?: boolean;
  gap: boolean;
}

/** Every channel that one backend listens to, over one extra connection. */
export interface Subscriptions {
  /** @returns A function that stops listening. */
  add(channel: string, listener: Listener): () => void;
  /** Resolves once a subscription to `channel` that is under way has succeeded or failed. */
  settled(channel: string): Promise<void> | undefined;
}

/** Connects at the first listener, reconnects by itself, and hangs up soon after the last one. */
export function createSubscriptions(driver: Driver): Subscriptions {
  const topics = new Map<string, Topic>();
  let link: { subscriber: Promise<Subscriber>; close(): void } | undefined;
  let cancelTimer: (() => void) | undefined;
  let retryDelay = FIRST_RETRY;

  const schedule = (delay: number): void => {
    cancelTimer?.();
    cancelTimer = topics.size ? startTimer(maintain, delay, true) : undefined;
  };

  const disconnect = (which = link): void => {
    if (!link || which !== link) return;
    link = undefined;
    which.close();
    for (const topic of topics.values()) {
      topic.attempt = topic.confirmed = undefined;
      topic.gap = true;
    }
    schedule(retryDelay);
    retryDelay = Math.min(retryDelay * 2, LONGEST_RETRY);
  };

  const deliver = (channel: string, message: string): void => {
    for (const listener of [...(topics.get(channel)?.listeners ?? [])])
      isolate(() => listener.message(message));
  };

  const connect = (): NonNullable<typeof link> => {
    const created = driver.createSubscriber({ message: deliver, lost: () => disconnect(made) });
    const made = {
      subscriber: created.then(async (subscriber) => {
        await subscriber.connect();
        return subscriber;
      }),
      close: (): void => void created.then((subscriber) => subscriber.close()).catch(() => {}),
    };
    schedule(HEARTBEAT);
    return made;
  };

  /** Answers whether `command` succeeded. If not, the connection is given up. */
  const send = (command: (subscriber: Subscriber) => Promise<unknown>): Promise<boolean> => {
    const used = (link ??= connect());
    return within(used.subscriber.then(command), REPLY_TIMEOUT * 2, "Redis").then(
      () => link === used,
      () => {
        disconnect(used);
        return false;
      },
    );
  };

  const subscribe = (channel: string, topic: Topic): void => {
    topic.attempt = send((subscriber) => subscriber.subscribe(channel)).then((succeeded) => {
      if (!succeeded) return;
      const { gap } = topic;
      topic.gap = false;
      topic.confirmed = true;
      retryDelay = FIRST_RETRY;
      for (const listener of [...topic.listeners]) isolate(() => listener.listening(gap));
    });
  };

  // Channels are let go of here rather than at once, as a busy limiter watches on and off.
  const maintain = (): void => {
    const closed = driver.status() === "closed";
    if (closed) disconnect();
    for (const [channel, topic] of topics) {
      if (!topic.listeners.size) {
        topics.delete(channel);
        if (topic.attempt) void send((subscriber) => subscriber.unsubscribe(channel));
      } else if (!topic.attempt && driver.status() === "ready") subscribe(channel, topic);
    }
    if (!topics.size) disconnect();
    if (link) void send((subscriber) => subscriber.ping());
    schedule(link || closed ? HEARTBEAT : retryDelay);
  };

  return {
    add(channel, listener) {
      let topic = topics.get(channel);
      if (!topic) {
        topics.set(channel, (topic = { listeners: new Set(), gap: driver.status() === "closed" }));
        if (topic.gap) schedule(retryDelay);
        else subscribe(channel, topic);
      }
      const { listeners } = topic;
      listeners.add(listener);
      if (topic.confirmed) listener.listening(false);
      return () => void listeners.delete(listener);
    },
    settled: (channel) => topics.get(channel)?.attempt,
  };
}
