export { create, type Hooks } from "./create";
export { createUsePrefetch, type PrefetchProps, type UsePrefetch } from "./prefetch";
export { createProvider, createUseClient, type ProviderProps } from "./provider";
export { createUseRead, type UseRead, type UseReadResult } from "./read";
export { createUseWrite, type UseWrite, type UseWriteResult } from "./write";
export { createUseReads, type UseReads } from "./reads";
export { createUsePages, type UsePages, type UsePagesResult } from "./pages";
export { createUseQueue, type UseQueue, type UseQueueResult } from "./queue";
export { createUseSSE, type UseSSE, type UseSSEResult } from "./sse";
export {
  createUseSuspenseRead,
  type UseSuspenseRead,
  type UseSuspenseReadResult,
} from "./suspense-read";
