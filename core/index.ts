export type { Awaitable } from "./awaitable";
export {
  Headgate,
  type AnyClient,
  type Client,
  type InstalledMethods,
  type TypedClient,
} from "./client";
export type { Backend, ChannelPort, LocksPort, StoragePort } from "./flow/backend";
export type { Grant, LimitGate, LimitRules, LimitsPort, RateRule } from "./flow/limits-port";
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
export { observeQueue } from "./observers/queue";
export { observeRead } from "./observers/read";
export {
  observeReads,
  type Calls,
  type ReadsOptions,
  type ReadsSelector,
  type ReadsState,
} from "./observers/reads";
export { observeSSE } from "./observers/sse";
export { observeWrite } from "./observers/write";
export { dehydrate, type DehydrateOptions } from "./rendering/dehydrate";
export { hydrate } from "./rendering/hydrate";
export {
  dehydrateStream,
  hydrateStream,
  type DehydrateStreamOptions,
  type HydrateStreamOptions,
} from "./rendering/stream";
export { form, urlencoded } from "./request/forms";
export { fillPath, matchPath } from "./request/route";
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
} from "./result";
export type {
  AnySelector,
  Api,
  Call,
  EndpointApi,
  EndpointSelector,
  Falsy,
  Selector,
  SelectorApi,
} from "./types/api";
export type { CallEvent, ClientEvent, EventFields, OutcomeEvent } from "./types/events";
export type { FromHono } from "./types/hono";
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
} from "./types/observers";
export type { FromOpenApi } from "./types/openapi";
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
} from "./types/options";
export type { Handler, Host, Next, Plugin, PluginHooks, WatchedObserver } from "./types/plugin";
export type {
  QueueActions,
  QueueObserver,
  QueueOptions,
  QueueState,
  QueueStats,
  QueueTask,
} from "./types/queue";
export type { Cause, Request, RequestChanges } from "./types/request";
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
} from "./types/schema";
export type { SchemaIssue, StandardSchema } from "./types/standard-schema";
export type { Entry, EntryListener, ResponseOrigin, Store, StoredResponse } from "./types/store";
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
