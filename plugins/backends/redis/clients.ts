import { check } from "headgate/kit";
import type { Driver } from "./driver";
import { driveIoRedis, type IoRedis } from "./ioredis";
import { driveNodeRedis, type NodeRedis } from "./node-redis";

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
