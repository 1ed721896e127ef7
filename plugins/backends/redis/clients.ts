import { check } from "headgate/kit";
import type { Driver } from "./driver";
import { createIoRedisDriver, type IoRedis } from "./ioredis";
import { createNodeRedisDriver, type NodeRedis } from "./node-redis";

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

/**
 * The driver for `client`.
 * @throws TypeError if it is not a supported client of either library.
 */
export function createDriver(client: RedisClient): Driver {
  const hasMethod = (method: string): boolean =>
    typeof (client as Record<string, unknown> | undefined)?.[method] === "function";
  check(
    hasMethod("duplicate") && hasMethod("sendCommand"),
    "the client of redisBackend",
    "a client or cluster of redis or ioredis",
  );
  if (hasMethod("getSentinelNode")) {
    throw new TypeError(
      "Headgate: redisBackend does not support the Sentinel client of redis. " +
        "For Sentinel, use ioredis.",
    );
  }
  const isIoRedis = "status" in client && hasMethod("call");
  return isIoRedis
    ? createIoRedisDriver(client as unknown as IoRedis)
    : createNodeRedisDriver(client as unknown as NodeRedis);
}
