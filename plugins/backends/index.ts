export {
  memoryBackend,
  type Backend,
  type ChannelPort,
  type Grant,
  type LimitGate,
  type LimitRules,
  type LimitsPort,
  type LocksPort,
  type RateRule,
  type StoragePort,
} from "headgate/flow";
export { browserBackend, type BrowserBackendOptions } from "./browser";
export { redisBackend, type RedisBackendOptions } from "./redis";
export type { RedisClient } from "./redis/clients";
export { webStorageBackend, type WebStorage } from "./web-storage";
