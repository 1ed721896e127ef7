export { createInjectActivity, type InjectActivity } from "./activity";
export { createInjectClient } from "./client";
export { create, type InjectFunctions } from "./create";
export { createInjectOutbox, type InjectOutbox } from "./outbox";
export { createInjectPrefetch, type InjectPrefetch } from "./prefetch";
export { createInjectRead, type InjectRead, type InjectReadOptions } from "./read";
export { asResource } from "./resource";
export { createInjectWrite, type InjectWrite } from "./write";
export { createInjectReads, type InjectReads } from "./reads";
export { createInjectPages, type InjectPages } from "./pages";
export { createInjectQueue, type InjectQueue } from "./queue";
export { createInjectSSE, type InjectSSE } from "./sse";
export { createInjectSubscription, type InjectSubscription } from "./subscription";
export { createProvideClient, type ProvideClientOptions } from "./provide";
export type {
  EnabledOption,
  InjectorOption,
  InjectPagesResult,
  InjectQueueResult,
  InjectReadResult,
  InjectSSEResult,
  InjectSubscriptionResult,
  InjectWriteResult,
  Reactive,
  Signals,
} from "./types";
