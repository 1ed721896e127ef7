import type { Backend } from "headgate/flow";
import { check } from "headgate/kit";
import { lockThroughLimits } from "../limits/locks";
import { drive, type RedisClient } from "./clients";
import { watchConnection } from "./connection";
import { createRedisLimits } from "./limits";
import { createRedisStorage } from "./storage";
import { createSubscriptions } from "./subscriptions";

/** On a cluster a bare PUBLISH goes to any node, so messages would overtake each other. */
const PUBLISH = 'return redis.call("PUBLISH", KEYS[1], ARGV[1])';

/** Options of {@link redisBackend}. */
export interface RedisBackendOptions {
  /**
   * Starts every key and channel name, after the client's own `keyPrefix`. Backends share
   * everything when their prefixes are equal. Default `"headgate:"`.
   */
  readonly prefix?: string;
}

/**
 * A backend with all four ports, shared by every process that reaches the same Redis. The client
 * stays yours to close. While anything waits or listens, the backend holds one more connection,
 * which does not keep Node alive.
 * @example createLimiter({ backend: redisBackend(redis), name: "github", concurrency: 4 })
 */
export function redisBackend(
  redis: RedisClient,
  { prefix = "headgate:" }: RedisBackendOptions = {},
): Required<Backend> {
  const driver = drive(redis);
  check(typeof prefix === "string", "prefix", "a string");
  const root = `${driver.keyPrefix}${prefix}v1:`;
  // Redis ignores an empty hash tag, and would then spread one limit's keys over a cluster.
  check(!root.includes("{}"), "prefix", 'free of "{}"');
  const ask = watchConnection(driver);
  const subscriptions = createSubscriptions(driver);
  const channelOf = (topic: string): string => `${root}channel:${topic}`;
  const openLimits = createRedisLimits(driver, ask, subscriptions, root);

  return {
    name: "redisBackend",
    storage: createRedisStorage(driver, ask, `${root}storage:`),
    limits: openLimits("limits"),
    locks: lockThroughLimits(openLimits("locks")),
    channel: {
      async publish(topic, message) {
        const channel = channelOf(topic);
        // The sender's own listeners must hear it, even one added a moment ago.
        await subscriptions.settled(channel);
        await ask(() => driver.send(channel, ["eval", PUBLISH, "1", channel, message]));
      },
      subscribe: (topic, listener, onGap) =>
        subscriptions.add(channelOf(topic), {
          message: listener,
          listening: (gap) => gap && onGap?.(),
        }),
    },
  };
}
