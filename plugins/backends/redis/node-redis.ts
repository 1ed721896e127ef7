import { pickNode, REPLY_TIMEOUT, type Driver, type Subscriber } from "./driver";

/** The part of a `redis` client or cluster that is used. */
export interface NodeRedis extends Pick<Subscriber, "connect" | "unsubscribe" | "ping"> {
  readonly isOpen: boolean;
  readonly isReady?: boolean;
  readonly options?: { socket?: object; keyPrefix?: unknown };
  /** A cluster's options, which it does not offer under a public name. */
  readonly _options?: { keyPrefix?: unknown };
  readonly masters?: unknown[];
  nodeClient(node: unknown): Promise<NodeRedis> | NodeRedis;
  sendCommand(...parameters: unknown[]): Promise<unknown>;
  duplicate(overrides: object): NodeRedis;
  on(event: "error", listener: () => void): unknown;
  subscribe(channel: string, listener: (message: string) => void): Promise<unknown>;
  unref(): void;
  destroy(): void;
}

/** The driver for a client or cluster of `redis`. */
export function driveNodeRedis(client: NodeRedis): Driver {
  const isCluster = "masters" in client;
  // Replies must be strings, whatever mapping the user chose for their own commands.
  const plain = { typeMapping: {} };
  // A cluster cannot say that one node is away, so what it queues for that node must lapse.
  const lapsing = { ...plain, timeout: REPLY_TIMEOUT };
  return {
    keyPrefix: String((client.options ?? client._options)?.keyPrefix ?? ""),
    status: () => (!client.isOpen ? "closed" : client.isReady === false ? "offline" : "ready"),
    send: (key, command) =>
      isCluster
        ? client.sendCommand(key, false, command, lapsing)
        : client.sendCommand(command, plain),
    async masters() {
      const nodes = await Promise.all(
        client.masters?.map((node) => client.nodeClient(node)) ?? [client],
      );
      return nodes.map((node) => (command) => node.sendCommand(command, plain));
    },
    async createSubscriber(events) {
      const node = client.masters ? await client.nodeClient(pickNode(client.masters)) : client;
      const own = node.duplicate({
        socket: { ...node.options?.socket, reconnectStrategy: false },
        clientSideCache: undefined,
        pingInterval: undefined,
      });
      own.on("error", events.lost);
      own.unref();
      return {
        connect: () => own.connect(),
        subscribe: (channel) =>
          own.subscribe(channel, (message) => events.message(channel, message)),
        unsubscribe: (channel) => own.unsubscribe(channel),
        ping: () => own.ping(),
        close: () => void (own.isOpen && own.destroy()),
      };
    },
  };
}
