/** The backend's own pub/sub connection. It never reconnects and never keeps Node alive. */
export interface Subscriber {
  connect(): Promise<unknown>;
  subscribe(channel: string): Promise<unknown>;
  unsubscribe(channel: string): Promise<unknown>;
  ping(): Promise<unknown>;
  close(): void;
}

/** The callbacks of a {@link Subscriber}. */
export interface SubscriberEvents {
  onMessage(channel: string, message: string): void;
  onDisconnect(): void;
}

/** Sends one command to one server. `command` is its name followed by its arguments. */
export type SendToNode = (command: string[]) => Promise<unknown>;

/** `"offline"` means that the client would queue a command. A `"closed"` one will not reconnect. */
export type ClientStatus = "ready" | "offline" | "closed";

/** What the backend needs from a client, whichever library made it. */
export interface Driver {
  /** The client's own `keyPrefix` option. The keys in commands must already include it. */
  readonly keyPrefix: string;
  status(): ClientStatus;
  /** Sends `command` to the server that holds `key`, which must be one of its arguments. */
  send(key: string, command: string[]): Promise<unknown>;
  /** One function for each server that holds keys. */
  masters(): Promise<SendToNode[]>;
  createSubscriber(events: SubscriberEvents): Promise<Subscriber>;
}

/** Milliseconds that a command waits for its reply. */
export const REPLY_TIMEOUT = 2000;

/** A cluster passes every message to all its nodes, so a subscriber may connect to any of them. */
export function pickRandomNode<Node>(nodes: Node[]): Node {
  return nodes[Math.floor(Math.random() * nodes.length)]!;
}
