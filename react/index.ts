export { create, type Hooks } from "./create";
export { createUsePrefetch, type PrefetchProps, type UsePrefetch } from "./prefetch";
export { createProvider, createUseClient, type ProviderProps } from "./provider";
export { createUseRead, type UseRead, type UseReadResult } from "./read";
export { createUseWrite, type UseWrite, type UseWriteResult } from "./write";
