import type { Backend } from "headgate/flow";
import { check } from "headgate/kit";
import { createLeaseLocks } from "../limits/locks";
import { createDriver, type RedisClient } from "./clients";
import { createCommandRunner } from "./command-runner";
import { createRedisLimits } from "./limits";
import { createRedisStorage } from "./storage";
import { createSubscriptions } from "./subscriptions";

/** On a cluster a bare PUBLISH goes to any node, so messages would overtake each other. */
const PUBLISH_SCRIPT = 'return redis.call("PUBLISH", KEYS[1], ARGV[1])';

/** Options of {@link redisBackend}. */
export interface RedisBackendOptions {
  /**
   * The start of every key and channel name, after the client's own `keyPrefix`. Backends share
   * everything when their prefixes are equal. Default `"headgate:"`.
   */
  readonly prefix?: string;
}

/**
 * A backend with all four ports, shared by every process that reaches the same Redis. The client
 * stays yours to close. While anything waits or listens, the backend holds one more connection,
 * which does not keep Node alive.
 *
 * That connection closes within 5 s of the last listener or of your client. A subscription starts
 * once Redis has confirmed it, and gets `onGap` after a reconnection.
 *
 * Each decision is one atomic script on Redis's clock. A limit's keys share a hash tag, and every
 * key that is not durable expires. Reads go to masters, whatever the client's `scaleReads` or
 * `useReplicas`. A slot that is granted after its command timed out is given back. A deletion that
 * fails during an outage is not repeated. Processes may mix `redis` and `ioredis`.
 * @example createLimiter({ backend: redisBackend(redis), name: "github", concurrency: 4 })
 */
export function redisBackend(
  redis: RedisClient,
  { prefix = "headgate:" }: RedisBackendOptions = {},
): Required<Backend> {
  const driver = createDriver(redis);
  check(typeof prefix === "string", "prefix", "a string");
  const root = `${driver.keyPrefix}${prefix}v1:`;
  // Redis ignores an empty hash tag, and would then spread one limit's keys over a cluster.
  if (root.includes("{}")) {
    throw new TypeError(
      'Headgate: the prefix of redisBackend contains "{}", which breaks limits on a Redis cluster. ' +
        "Remove it from prefix and from the client's keyPrefix.",
    );
  }

  const runCommand = createCommandRunner(driver);
  const subscriptions = createSubscriptions(driver);
  const channelOf = (topic: string): string => `${root}channel:${topic}`;
  const openLimits = createRedisLimits(driver, runCommand, subscriptions, root);

  return {
    name: "redisBackend",
    storage: createRedisStorage(driver, runCommand, root),
    limits: openLimits("limits"),
    locks: createLeaseLocks(openLimits("locks")),
    channel: {
      async publish(topic, message) {
        const channel = channelOf(topic);
        // The sender's own listeners must receive it, even one added a moment ago.
        await subscriptions.whenSettled(channel);
        await runCommand(() =>
          driver.send(channel, ["eval", PUBLISH_SCRIPT, "1", channel, message]),
        );
      },
      subscribe: (topic, listener, onGap) =>
        subscriptions.add(channelOf(topic), {
          onMessage: listener,
          onSubscribed: (hadGap) => (hadGap ? onGap?.() : undefined),
        }),
    },
  };
}
