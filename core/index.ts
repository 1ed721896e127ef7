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
export type { Observable } from "./observers/publisher";
export { observeRead } from "./observers/read";
export { observeWrite } from "./observers/write";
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
  WatchOptions,
  WriteCallOptions,
} from "./types/options";
export type { Handler, Host, Next, Plugin, PluginHooks, WatchedObserver } from "./types/plugin";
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
export type { Entry, EntryListener, Store, StoredResponse } from "./types/store";
export * from "./exports-pages";
export * from "./exports-live";
export * from "./exports-render";
export * from "./exports-schemas";
