import { pickNode, type Driver, type Subscriber } from "./driver";

/** The part of an `ioredis` client or cluster that is used. */
export interface IoRedis extends Omit<Subscriber, "close"> {
  readonly status: string;
  readonly options: { keyPrefix?: string; scaleReads?: unknown };
  readonly stream?: { unref(): void };
  nodes?(role: "master"): IoRedis[];
  call(command: string, words: string[]): Promise<unknown>;
  duplicate(overrides: object): IoRedis;
  on(event: string, listener: (channel: string, message: string) => void): unknown;
  disconnect(): void;
}

const GET = 'return redis.call("GET", KEYS[1])';

/** The driver for a client or cluster of `ioredis`. */
export function driveIoRedis(client: IoRedis): Driver {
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
