import { pickRandomNode, type Driver, type Subscriber } from "./driver";

/** The part of an `ioredis` client or cluster that is used. */
export interface IoRedis extends Omit<Subscriber, "close"> {
  readonly status: string;
  readonly options: { keyPrefix?: string; scaleReads?: unknown };
  readonly stream?: { unref(): void };
  nodes?(role: "master"): IoRedis[];
  call(command: string, args: string[]): Promise<unknown>;
  duplicate(overrides: object): IoRedis;
  on(event: string, listener: (channel: string, message: string) => void): unknown;
  disconnect(): void;
}

const GET_SCRIPT = 'return redis.call("GET", KEYS[1])';

function call(node: IoRedis, [name, ...args]: string[]): Promise<unknown> {
  return node.call(name!, args);
}

/** Removes `keyPrefix` from the keys in `command`, because ioredis adds it itself. */
function stripKeyPrefix(command: string[], keyPrefix: string): string[] {
  // A script is `eval <script> <key count> <keys…>`. Every other command used is `<name> <key> …`.
  const isScript = command[0]!.startsWith("eval");
  const firstKey = isScript ? 3 : 1;
  const keyCount = isScript ? Number(command[2]) : 1;
  return command.map((part, index) => {
    const isKey = index >= firstKey && index < firstKey + keyCount;
    return isKey ? part.slice(keyPrefix.length) : part;
  });
}

/** The driver for a client or cluster of `ioredis`. */
export function createIoRedisDriver(client: IoRedis): Driver {
  const keyPrefix = String(client.options.keyPrefix ?? "");
  const readsFromReplicas = (client.options.scaleReads ?? "master") !== "master";

  return {
    keyPrefix,

    status() {
      if (client.status === "end") return "closed";
      return client.status === "ready" ? "ready" : "offline";
    },

    send(key, command) {
      // A replica may lag, and a scheduler that read from it would repeat a run.
      // Scripts always go to a master.
      const mayGoToReplica = readsFromReplicas && command[0] === "get";
      const forMaster = mayGoToReplica ? ["eval", GET_SCRIPT, "1", key] : command;
      return call(client, keyPrefix ? stripKeyPrefix(forMaster, keyPrefix) : forMaster);
    },

    async masters() {
      const nodes = client.nodes?.("master") ?? [client];
      return nodes.map((node) => (command) => call(node, command));
    },

    async createSubscriber(events) {
      const node = client.nodes ? pickRandomNode(client.nodes("master")) : client;
      const connection = node.duplicate({
        lazyConnect: true,
        retryStrategy: null,
        sentinelRetryStrategy: null,
        disconnectTimeout: 0,
      });
      connection.on("error", events.onDisconnect);
      connection.on("end", events.onDisconnect);
      connection.on("connect", () => connection.stream?.unref());
      connection.on("message", events.onMessage);
      return {
        connect: () => connection.connect(),
        subscribe: (channel) => connection.subscribe(channel),
        unsubscribe: (channel) => connection.unsubscribe(channel),
        ping: () => connection.ping(),
        close: () => connection.disconnect(),
      };
    },
  };
}
