export type { Awaitable } from "./platform/awaitable";
export {
  Headgate,
  type AnyClient,
  type Client,
  type InstalledMethods,
  type TypedClient,
} from "./client/client";
export type { Backend, ChannelPort, LocksPort, StoragePort } from "./storage/backend";
export type { Grant, LimitGate, LimitRules, LimitsPort, RateRule } from "./storage/limits-port";
export { iteratePages } from "./observers/pages/iterate";
export { fromLink } from "./observers/pages/link";
export { observePages } from "./observers/pages/observe";
export type {
  ItemOf,
  PageContext,
  PagesActions,
  PagesObserver,
  PagesOptions,
  PagesState,
  PageStep,
  PagesObserverOptions,
} from "./observers/pages/types";
export { observeQueue } from "./observers/queue/observe";
export { observeRead } from "./observers/read/observe";
export {
  observeReads,
  type Calls,
  type ReadsOptions,
  type ReadsSelector,
  type ReadsState,
} from "./observers/read/list";
export { observeSSE } from "./observers/stream/observe";
export { observeWrite } from "./observers/write/observe";
export { dehydrate, type DehydrateOptions } from "./ssr/dehydrate";
export { hydrate } from "./ssr/hydrate";
export {
  dehydrateStream,
  hydrateStream,
  type DehydrateStreamOptions,
  type HydrateStreamOptions,
} from "./ssr/stream";
export { form, urlencoded } from "./http/forms";
export { fillPath, matchPath } from "./http/route";
export {
  failure,
  RequestError,
  success,
  unwrap,
  type Failure,
  type FailureDetails,
  type HttpError,
  type InvalidResponseError,
  type PlainError,
  type RefusalReason,
  type RefusedError,
  type Result,
  type Success,
} from "./call/result";
export type {
  AnySelector,
  Api,
  Call,
  EndpointApi,
  EndpointSelector,
  Falsy,
  Selector,
  SelectorApi,
} from "./call/api";
export type { CallEvent, ClientEvent, EventFields, OutcomeEvent } from "./call/events";
export type { FromHono } from "./schema/hono";
export type {
  Observer,
  ReadActions,
  ReadObserver,
  ReadObserverOptions,
  ReadOptions,
  ReadState,
  WriteActions,
  WriteCallbacks,
  WriteObserver,
  WriteOptions,
  WriteState,
} from "./observers/types";
export type { FromOpenApi } from "./schema/openapi";
export type {
  CallOptions,
  ClientOptions,
  FetchInit,
  ForkOptions,
  PluginMethods,
  PluginObserverOptions,
  PluginReadOptions,
  PluginWriteOptions,
  PrefetchOptions,
  Progress,
  ReadCallOptions,
  RequestOptions,
  Tags,
  Transport,
  TransportInit,
  InstalledObserverOptions,
  WriteCallOptions,
} from "./call/options";
export type { Handler, Host, Next, Plugin, PluginHooks, WatchedObserver } from "./pipeline/plugin";
export type {
  QueueActions,
  QueueObserver,
  QueueOptions,
  QueueState,
  QueueStats,
  QueueTask,
} from "./observers/queue/types";
export type { Cause, Request, RequestChanges } from "./pipeline/request";
export type {
  AnySchema,
  Argument,
  DataOf,
  Encoded,
  ErrorOf,
  EventsOf,
  HeadersInput,
  InputOf,
  InputOverlay,
  Method,
  ParamNames,
  ParamValue,
  Parsed,
} from "./schema/schema";
export type { SchemaIssue, StandardSchema } from "./schema/standard-schema";
export type { Entry, EntryListener, ResponseOrigin, Store, StoredResponse } from "./cache/types";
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
} from "./observers/stream/types";
export { xhrTransport } from "./http/xhr";
