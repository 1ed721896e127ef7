export type { Backend, ChannelPort, LocksPort, StoragePort } from "./flow/backend";
export type { Grant, LimitGate, LimitRules, LimitsPort, RateRule } from "./flow/limits-port";
