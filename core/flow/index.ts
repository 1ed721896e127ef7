export type { Backend, ChannelPort, LocksPort, StoragePort } from "./backend";
export type { Grant, LimitGate, LimitRules, LimitsPort, RateRule } from "./limits-port";
export * from "./limiter/exports";
export * from "./wrappers/exports";
