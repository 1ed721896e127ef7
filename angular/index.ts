export { createInjectClient, type InjectorOption } from "./client";
export { create, type InjectFunctions } from "./create";
export type { EnabledOption, Reactive, Signals } from "./inject-observer";
export { createInjectPrefetch, type InjectPrefetch } from "./prefetch";
export {
  createInjectRead,
  type InjectRead,
  type InjectReadOptions,
  type InjectReadResult,
} from "./read";
export { createInjectWrite, type InjectWrite, type InjectWriteResult } from "./write";
export { createInjectReads, type InjectReads } from "./reads";
export { createInjectPages, type InjectPages, type InjectPagesResult } from "./pages";
export { createInjectQueue, type InjectQueue, type InjectQueueResult } from "./queue";
export { createInjectSSE, type InjectSSE, type InjectSSEResult } from "./sse";
export { createProvideClient, type ProvideClientOptions } from "./provide";
