import { once, type EventEmitter } from "node:events";
import type { RedisClient } from "headgate/backends";

export const libraries = ["redis", "redis5", "ioredis", "ioredis5"] as const;
export type Library = (typeof libraries)[number];

const host = "127.0.0.1";

interface ClientOptions {
  cluster?: boolean;
  keyPrefix?: string;
  /** For ioredis. */
  enableAutoPipelining?: boolean;
  /** For a cluster of ioredis. */
  scaleReads?: () => unknown;
}

/** A connected client of `library` with its default behaviour, as a user would make it. */
export async function connect(
  library: Library,
  port: number,
  { cluster = false, ...options }: ClientOptions = {},
): Promise<{ client: RedisClient; close(): void }> {
  const url = `redis://${host}:${port}`;
  if (library === "redis" || library === "redis5") {
    const client =
      library === "redis"
        ? await import("redis").then(({ createClient, createCluster }) =>
            cluster
              ? createCluster({ rootNodes: [{ url }], ...options })
              : createClient({ url, ...options }),
          )
        : await import("redis5").then(({ createClient, createCluster }) =>
            cluster ? createCluster({ rootNodes: [{ url }] }) : createClient({ url }),
          );
    client.on("error", () => {});
    await client.connect();
    return { client, close: () => client.destroy() };
  }
  const client =
    library === "ioredis"
      ? await import("ioredis").then(({ Redis, Cluster }) =>
          cluster ? new Cluster([{ host, port }], options) : new Redis({ host, port, ...options }),
        )
      : await import("ioredis5").then(({ Redis, Cluster }) =>
          cluster ? new Cluster([{ host, port }], options) : new Redis({ host, port, ...options }),
        );
  const events: EventEmitter = client;
  events.on("error", () => {});
  await once(events, "ready");
  return { client, close: () => client.disconnect() };
}
