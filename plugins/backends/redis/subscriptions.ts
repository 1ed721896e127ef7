import { isolate, startTimer } from "headgate/kit";
import { backoff } from "../../../core/internal";
import { withTimeout } from "../../internal/with-timeout";
import { REPLY_TIMEOUT, type Driver, type Subscriber } from "./driver";

/** Milliseconds between checks that the connection is alive and still needed. */
const HEARTBEAT_INTERVAL = 5000;
/** Milliseconds before reconnecting. The delay doubles after each failure. */
const MIN_RETRY_DELAY = 100;
const MAX_RETRY_DELAY = 1000;
/** In milliseconds. A command may first have to wait for the connection to open. */
const COMMAND_TIMEOUT = 2 * REPLY_TIMEOUT;

/** One listener to a channel. */
export interface ChannelListener {
  onMessage(message: string): void;
  /** Redis has confirmed the subscription. `hadGap` means that messages may have been missed. */
  onSubscribed(hadGap: boolean): void;
}

interface Subscription {
  readonly listeners: Set<ChannelListener>;
  /** Resolves when the latest SUBSCRIBE on the current connection has succeeded or failed. */
  attempt?: Promise<void>;
  isConfirmed: boolean;
  hadGap: boolean;
}

interface Connection {
  /** Resolves once it is connected. */
  subscriber: Promise<Subscriber>;
  close(): void;
}

/** Every channel that one backend listens to, over one extra connection. */
export interface Subscriptions {
  /** @returns A function that removes the listener. */
  add(channel: string, listener: ChannelListener): () => void;
  /** Resolves once a pending subscription to `channel` has succeeded or failed. */
  whenSettled(channel: string): Promise<void> | undefined;
}

/** Connects for the first listener, reconnects by itself, and disconnects soon after the last. */
export function createSubscriptions(driver: Driver): Subscriptions {
  const subscriptions = new Map<string, Subscription>();
  let connection: Connection | undefined;
  let cancelTimer: (() => void) | undefined;
  /** How often the connection has ended since a subscription last succeeded. */
  let disconnects = 0;

  const retryDelay = (): number => backoff(MIN_RETRY_DELAY, disconnects, MAX_RETRY_DELAY);

  function scheduleMaintenance(delay: number): void {
    cancelTimer?.();
    cancelTimer = subscriptions.size > 0 ? startTimer(maintain, delay, true) : undefined;
  }

  /** Closes `target`, unless it has already been closed or replaced. */
  function disconnect(target: Connection | undefined): void {
    if (!target || target !== connection) return;
    connection = undefined;
    target.close();
    for (const subscription of subscriptions.values()) {
      subscription.attempt = undefined;
      subscription.isConfirmed = false;
      subscription.hadGap = true;
    }
    scheduleMaintenance(retryDelay());
    disconnects++;
  }

  function deliver(channel: string, message: string): void {
    const listeners = [...(subscriptions.get(channel)?.listeners ?? [])];
    for (const listener of listeners) isolate(() => listener.onMessage(message));
  }

  function connect(): Connection {
    const creating = driver.createSubscriber({
      onMessage: deliver,
      onDisconnect: () => disconnect(newConnection),
    });
    const newConnection: Connection = {
      subscriber: creating.then(async (subscriber) => {
        await subscriber.connect();
        return subscriber;
      }),
      close() {
        creating.then((subscriber) => subscriber.close()).catch(() => {});
      },
    };
    scheduleMaintenance(HEARTBEAT_INTERVAL);
    return newConnection;
  }

  /** Resolves to whether `command` succeeded and its connection is still open. Failure closes it. */
  function send(command: (subscriber: Subscriber) => Promise<unknown>): Promise<boolean> {
    connection ??= connect();
    const used = connection;
    return withTimeout(used.subscriber.then(command), COMMAND_TIMEOUT, "Redis").then(
      () => connection === used,
      () => {
        disconnect(used);
        return false;
      },
    );
  }

  function subscribe(channel: string, subscription: Subscription): void {
    subscription.attempt = send((subscriber) => subscriber.subscribe(channel)).then((succeeded) => {
      if (!succeeded) return;
      const { hadGap } = subscription;
      subscription.hadGap = false;
      subscription.isConfirmed = true;
      disconnects = 0;
      for (const listener of [...subscription.listeners]) {
        isolate(() => listener.onSubscribed(hadGap));
      }
    });
  }

  /** Drops unused channels, subscribes again after a disconnect, and pings the connection. */
  function maintain(): void {
    const isClientClosed = driver.status() === "closed";
    if (isClientClosed) disconnect(connection);
    for (const [channel, subscription] of subscriptions) {
      if (subscription.listeners.size === 0) {
        // Dropped here rather than at once, because a busy limiter keeps adding and removing one.
        subscriptions.delete(channel);
        if (subscription.attempt) void send((subscriber) => subscriber.unsubscribe(channel));
      } else if (!subscription.attempt && driver.status() === "ready") {
        subscribe(channel, subscription);
      }
    }
    if (subscriptions.size === 0) disconnect(connection);
    if (connection) void send((subscriber) => subscriber.ping());
    scheduleMaintenance(connection || isClientClosed ? HEARTBEAT_INTERVAL : retryDelay());
  }

  function startSubscription(channel: string): Subscription {
    const isClientClosed = driver.status() === "closed";
    const subscription: Subscription = {
      listeners: new Set(),
      isConfirmed: false,
      hadGap: isClientClosed,
    };
    subscriptions.set(channel, subscription);
    if (isClientClosed) scheduleMaintenance(retryDelay());
    else subscribe(channel, subscription);
    return subscription;
  }

  return {
    add(channel, listener) {
      const { listeners, isConfirmed } = subscriptions.get(channel) ?? startSubscription(channel);
      listeners.add(listener);
      if (isConfirmed) listener.onSubscribed(false);
      return () => {
        listeners.delete(listener);
      };
    },
    whenSettled: (channel) => subscriptions.get(channel)?.attempt,
  };
}
