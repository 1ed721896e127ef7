export { optimisticPlugin } from "./optimistic";
export type { OptimisticCache } from "./optimistic/layer";
