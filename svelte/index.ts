export { createProvideClient, createUseClient } from "./client";
export { create, type Hooks } from "./create";
export {
  createUseActivity,
  createUseOutbox,
  createUsePages,
  createUseQueue,
  createUseRead,
  createUseReads,
  createUseSSE,
  createUseSubscription,
  createUseWrite,
  type UseActivity,
  type UseOutbox,
  type UsePages,
  type UseQueue,
  type UseRead,
  type UseReads,
  type UseSSE,
  type UseSubscription,
  type UseWrite,
} from "./hooks";
export { createUsePrefetch, type PrefetchProps, type UsePrefetch } from "./prefetch";
export type {
  MaybeGetter,
  ReactiveValue,
  UsePagesResult,
  UseQueueResult,
  UseReadResult,
  UseSSEResult,
  UseSubscriptionResult,
  UseWriteResult,
} from "./types";
