export { createProvideClient, createUseClient } from "./client";
export { create, type Composables } from "./create";
export * from "./hooks";
export { createUsePrefetch, type PrefetchProps, type UsePrefetch } from "./prefetch";
export type {
  Refs,
  Suspensible,
  UsePagesResult,
  UseQueueResult,
  UseReadResult,
  UseSSEResult,
  UseSubscriptionResult,
  UseWriteResult,
} from "./types";
