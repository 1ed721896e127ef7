export { createUseActivity, type UseActivity } from "./activity";
export { create, type Hooks } from "./create";
export { createUseOutbox, type UseOutbox } from "./outbox";
export { createUsePrefetch, type PrefetchProps, type UsePrefetch } from "./prefetch";
export { createProvider, createUseClient, type ProviderProps } from "./provider";
export { createUseRead, type UseRead } from "./read";
export { createUseWrite, type UseWrite } from "./write";
export { createUseReads, type UseReads } from "./reads";
export { createUsePages, type UsePages } from "./pages";
export { createUseQueue, type UseQueue } from "./queue";
export { createUseSSE, type UseSSE } from "./sse";
export { createUseSubscription, type UseSubscription } from "./subscription";
export {
  createUseSuspenseRead,
  type UseSuspenseRead,
  type UseSuspenseReadResult,
} from "./suspense-read";
export type {
  UsePagesResult,
  UseQueueResult,
  UseReadResult,
  UseSSEResult,
  UseSubscriptionResult,
  UseWriteResult,
} from "./types";
