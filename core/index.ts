export type { ReadOptionsOf, SelectorOf } from "./adapters/wrapper-types";
export type { Entry, EntryListener, Store, StoredResponse } from "./cache/types";
export type {
  AnySelector,
  Api,
  EndpointApi,
  EndpointSelector,
  Falsy,
  Selector,
  SelectorApi,
} from "./call/api";
export type { Call, FunctionInput, FunctionKey, StreamCall, StreamSource } from "./call/call";
export type { DefinedCall, ReadDefinition, ReadSelector } from "./call/definition";
export type { EntityMethods } from "./call/entities";
export type { CallEvent, Cause, ClientEvent, EventFields, OutcomeEvent } from "./call/events";
export type {
  CallOptions,
  ClientOptions,
  FailedCall,
  FetchInit,
  ForkOptions,
  ParameterStyle,
  PluginMethods,
  PluginObserverOptions,
  PluginReadOptions,
  PluginWriteOptions,
  PrefetchOptions,
  Progress,
  ReadCallOptions,
  ReadObserverOptions,
  RequestOptions,
  Tags,
  TransformContext,
  Transport,
  TransportInit,
  InstalledObserverOptions,
  WriteCallOptions,
} from "./call/options";
export type { Outbox, OutboxInput, OutboxWrite } from "./call/outbox";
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
  type FunctionErrorBody,
} from "./call/result";
export {
  Headgate,
  type AnyClient,
  type Client,
  type InstalledMethods,
  type TypedClient,
} from "./client/client";
export { form, urlencoded } from "./http/forms";
export { json } from "./http/json";
export { fillPath, matchPath } from "./http/path";
export { xhrTransport } from "./http/xhr";
export { observeActivity } from "./observers/activity/observe";
export type { ActivityObserver, ActivityOptions, ActivityState } from "./observers/activity/types";
export { observeOutbox, type OutboxObserver } from "./observers/outbox/observe";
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
export type {
  QueueActions,
  QueueObserver,
  QueueOptions,
  QueueState,
  QueueStats,
  QueueTask,
} from "./observers/queue/types";
export { observeRead } from "./observers/read/observe";
export { observeReads } from "./observers/read/observe-reads";
export type { Calls, ReadsOptions, ReadsSelector, ReadsState } from "./observers/read/reads-types";
export type { ReadActions, ReadObserver, ReadOptions, ReadState } from "./observers/read/types";
export { observeSSE } from "./observers/stream/observe";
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
export { iterateStream } from "./observers/subscription/iterate";
export { ndjson, type NdjsonOptions } from "./observers/subscription/ndjson";
export { observeSubscription } from "./observers/subscription/observe";
export type {
  SubscriptionActions,
  SubscriptionObserver,
  SubscriptionOptions,
  SubscriptionSelector,
  SubscriptionState,
} from "./observers/subscription/types";
export {
  webSocket,
  type WebSocketOptions,
  type WebSocketSource,
} from "./observers/subscription/web-socket";
export type { Observer } from "./observers/types";
export { observeWrite } from "./observers/write/observe";
export type {
  WriteActions,
  WriteCallbacks,
  WriteObserver,
  WriteOptions,
  WriteState,
} from "./observers/write/types";
export type { Handler, Host, Next, Plugin, PluginHooks, WatchedObserver } from "./pipeline/plugin";
export type { Request, RequestChanges } from "./pipeline/request";
export type { Awaitable } from "./platform/awaitable";
export type { FromHono } from "./schema/hono";
export type { FromOpenApi } from "./schema/openapi";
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
  JsonBody,
  Method,
  ParamNames,
  ParamValue,
  Parsed,
} from "./schema/schema";
export type { SchemaIssue, StandardSchema } from "./schema/standard-schema";
export { dehydrate, type DehydrateOptions } from "./ssr/dehydrate";
export { hydrate } from "./ssr/hydrate";
export {
  dehydrateStream,
  hydrateStream,
  type DehydrateStreamOptions,
  type HydrateStreamOptions,
} from "./ssr/stream";
export type { Backend, ChannelPort, LocksPort, StoragePort } from "./storage/backend";
export type { Grant, LimitGate, LimitRules, LimitsPort, RateRule } from "./storage/limits-port";
