import { check } from "headgate/kit";

/**
 * A client or cluster of `redis` 5 or 6, or of `ioredis` 5 or 6. It is described by its shape, so
 * that neither library is a dependency.
 */
export type RedisClient = {
  /** Makes the connection on which the backend listens. */
  duplicate(): unknown;
} & (
  | { readonly isOpen: boolean; sendCommand(...parameters: never[]): unknown }
  | { readonly status: string; call(...parameters: never[]): unknown }
);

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

type Listener = (first: string, second: string) => void;

interface NodeRedis {
  readonly isOpen: boolean;
  readonly isReady?: boolean;
  readonly options?: { socket?: object; keyPrefix?: unknown };
  /** A cluster's options, which it does not offer under a public name. */
  readonly _options?: { keyPrefix?: unknown };
  readonly masters?: unknown[];
  nodeClient(node: unknown): Promise<NodeRedis> | NodeRedis;
  sendCommand(...parameters: unknown[]): Promise<unknown>;
  duplicate(overrides: object): NodeRedis;
  on(event: string, listener: Listener): unknown;
  connect(): Promise<unknown>;
  subscribe(channel: string, listener: Listener): Promise<unknown>;
  unsubscribe(channel: string): Promise<unknown>;
  ping(): Promise<unknown>;
  unref(): void;
  destroy(): void;
}

interface IoRedis {
  readonly status: string;
  readonly options: { keyPrefix?: string; scaleReads?: unknown };
  readonly stream?: { unref(): void };
  nodes?(role: "master"): IoRedis[];
  call(command: string, words: string[]): Promise<unknown>;
  duplicate(overrides: object): IoRedis;
  on(event: string, listener: Listener): unknown;
  connect(): Promise<unknown>;
  subscribe(channel: string): Promise<unknown>;
  unsubscribe(channel: string): Promise<unknown>;
  ping(): Promise<unknown>;
  disconnect(): void;
}

/** Milliseconds that a command waits for its reply. */
export const REPLY_TIMEOUT = 2000;

const GET = 'return redis.call("GET", KEYS[1])';

/** A cluster passes every message to all its nodes, so a subscriber may listen at any of them. */
function pickNode<Node>(nodes: Node[]): Node {
  return nodes[Math.floor(Math.random() * nodes.length)]!;
}

function driveNodeRedis(client: NodeRedis): Driver {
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

function driveIoRedis(client: IoRedis): Driver {
  const keyPrefix = String(client.options.keyPrefix ?? "");
  const readsReplicas = (client.options.scaleReads ?? "master") !== "master";
  const call = (node: IoRedis, [name, ...words]: string[]): Promise<unknown> =>
    node.call(name!, words);
  return {
    keyPrefix,
    status: () =>
      client.status === "end" ? "closed" : client.status === "ready" ? "ready" : "offline",
    send(key, given) {
      // A replica may lag, and a scheduler that read from it would repeat a run. Scripts go to masters.
      const command = readsReplicas && given[0] === "get" ? ["eval", GET, "1", key] : given;
      if (!keyPrefix) return call(client, command);
      // ioredis puts its prefix before each key, so it must come off first.
      const [first, count] = command[0]!.startsWith("eval") ? [3, Number(command[2])] : [1, 1];
      const isKey = (index: number): boolean => index >= first && index < first + count;
      return call(
        client,
        command.map((word, index) => (isKey(index) ? word.slice(keyPrefix.length) : word)),
      );
    },
    masters: async () =>
      (client.nodes?.("master") ?? [client]).map((node) => (command) => call(node, command)),
    async createSubscriber(events) {
      const node = client.nodes ? pickNode(client.nodes("master")) : client;
      const own = node.duplicate({
        lazyConnect: true,
        retryStrategy: null,
        sentinelRetryStrategy: null,
        disconnectTimeout: 0,
      });
      own.on("error", events.lost);
      own.on("end", events.lost);
      own.on("connect", () => own.stream?.unref());
      own.on("message", events.message);
      return {
        connect: () => own.connect(),
        subscribe: (channel) => own.subscribe(channel),
        unsubscribe: (channel) => own.unsubscribe(channel),
        ping: () => own.ping(),
        close: () => own.disconnect(),
      };
    },
  };
}

/**
 * The driver for `client`.
 * @throws TypeError when it is no client of either library.
 */
export function drive(client: RedisClient): Driver {
  const has = (method: string): boolean =>
    typeof (client as Record<string, unknown> | undefined)?.[method] === "function";
  const option = "the client of redisBackend";
  check(has("duplicate") && has("sendCommand"), option, "a client or cluster of redis or ioredis");
  check(!has("getSentinelNode"), option, "a client or cluster; for Sentinel, use ioredis");
  return "status" in client && has("call")
    ? driveIoRedis(client as unknown as IoRedis)
    : driveNodeRedis(client as unknown as NodeRedis);
}
