export { createInjectClient, createProvideClient, type InjectorOption } from "./client";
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
