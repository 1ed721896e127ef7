export { createProvideClient, createUseClient } from "./client";
export { create, type Hooks } from "./create";
export * from "./hooks";
export { createUsePrefetch, type PrefetchProps, type UsePrefetch } from "./prefetch";
export type {
  Current,
  MaybeGetter,
  UsePagesResult,
  UseQueueResult,
  UseReadResult,
  UseSSEResult,
  UseSubscriptionResult,
  UseWriteResult,
} from "./types";
