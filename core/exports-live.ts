export { observeQueue } from "./observers/queue";
export { observeSSE } from "./observers/sse";
export type {
  QueueActions,
  QueueObserver,
  QueueOptions,
  QueueState,
  QueueStats,
  QueueTask,
} from "./types/queue";
export type {
  ReconnectOptions,
  SSEActions,
  SSEData,
  SSEEvent,
  SSEObserver,
  SSEObserverOptions,
  SSEOptions,
  SSEReducers,
  SSEState,
} from "./types/stream";
export { xhrTransport } from "./xhr";
