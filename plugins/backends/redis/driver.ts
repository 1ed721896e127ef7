/** A connection of our own to one server. It never reconnects and never keeps Node alive. */
export interface Subscriber {
  connect(): Promise<unknown>;
  subscribe(channel: string): Promise<unknown>;
  unsubscribe(channel: string): Promise<unknown>;
  ping(): Promise<unknown>;
  close(): void;
}

/** What a {@link Subscriber} reports. */
export interface SubscriberEvents {
  message(channel: string, message: string): void;
  lost(): void;
}

/** Sends one command, given as its words. */
export type Send = (command: string[]) => Promise<unknown>;

/** What the backend needs of a client, whichever library made it. */
export interface Driver {
  /** The client's own `keyPrefix` option. Commands must already include it. */
  readonly keyPrefix: string;
  /** `"offline"` means that the client would queue a command; `"closed"` is for good. */
  status(): "ready" | "offline" | "closed";
  /** Sends `command` to the server that holds `key`, which must be among its words. */
  send(key: string, command: string[]): Promise<unknown>;
  /** One sender for each server that holds keys. */
  masters(): Promise<Send[]>;
  createSubscriber(events: SubscriberEvents): Promise<Subscriber>;
}

/** Milliseconds that a command waits for its reply. */
export const REPLY_TIMEOUT = 2000;

/** A cluster passes every message to all its nodes, so a subscriber may listen at any of them. */
export function pickNode<Node>(nodes: Node[]): Node {
  return nodes[Math.floor(Math.random() * nodes.length)]!;
}
