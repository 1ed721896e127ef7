import { pickRandomNode, REPLY_TIMEOUT, type Driver, type Subscriber } from "./driver";

/** The part of a `redis` client or cluster that is used. */
export interface NodeRedis extends Pick<Subscriber, "connect" | "unsubscribe" | "ping"> {
  readonly isOpen: boolean;
  readonly isReady?: boolean;
  readonly options?: { socket?: object; keyPrefix?: unknown };
  /** A cluster's options, which it does not expose under a public name. */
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
export function createNodeRedisDriver(client: NodeRedis): Driver {
  const isCluster = "masters" in client;
  // Replies must be strings, whatever mapping the user chose for their own commands.
  const commandOptions = { typeMapping: {} };
  // A cluster does not report that one node is down, so what it queues for that node must time out.
  const clusterOptions = { ...commandOptions, timeout: REPLY_TIMEOUT };
  return {
    keyPrefix: String((client.options ?? client._options)?.keyPrefix ?? ""),
    status() {
      if (!client.isOpen) return "closed";
      return client.isReady === false ? "offline" : "ready";
    },
    send: (key, command) =>
      isCluster
        ? client.sendCommand(key, false, command, clusterOptions)
        : client.sendCommand(command, commandOptions),
    async masters() {
      const nodes = await Promise.all(
        client.masters?.map((node) => client.nodeClient(node)) ?? [client],
      );
      return nodes.map((node) => (command) => node.sendCommand(command, commandOptions));
    },
    async createSubscriber(events) {
      const node = client.masters
        ? await client.nodeClient(pickRandomNode(client.masters))
        : client;
      const connection = node.duplicate({
        socket: { ...node.options?.socket, reconnectStrategy: false },
        clientSideCache: undefined,
        pingInterval: undefined,
      });
      connection.on("error", events.onDisconnect);
      connection.unref();
      return {
        connect: () => connection.connect(),
        subscribe: (channel) =>
          connection.subscribe(channel, (message) => events.onMessage(channel, message)),
        unsubscribe: (channel) => connection.unsubscribe(channel),
        ping: () => connection.ping(),
        close() {
          if (connection.isOpen) connection.destroy();
        },
      };
    },
  };
}
