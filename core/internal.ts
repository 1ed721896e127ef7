// What the built-in plugins and adapters need beyond `headgate/kit`. It is no entry of the package,
// so anything here may change.
export { Binding, withNewSelect, type HookInput } from "./adapters/binding";
export {
  ACTIVITY,
  OUTBOX,
  PAGES,
  QUEUE,
  READ,
  READS,
  SSE,
  streamOnServer,
  SUBSCRIPTION,
  WRITE,
  type ObserverDefinition,
} from "./adapters/definitions";
export type {
  AdapterTypes,
  PagesHook,
  QueueHook,
  ReadHook,
  ReadsHook,
  SSEHook,
  SubscriptionHook,
  WriteHook,
} from "./adapters/hook-types";
export { createOwnerReader } from "./adapters/owner";
export { bindToSignals, type SignalBinding, type SignalFramework } from "./adapters/signal-binding";
export { forkForRequest, providerKeyOf, runCallbacksWith } from "./adapters/provided-client";
export { allowFastPath } from "./pipeline/fast-path";
export { isEdited, type CoreEntry } from "./cache/entry";
export type { CopyOrder } from "./cache/order";
export type { CoreStore } from "./cache/store";
export {
  bypassHttpCache,
  isPatched,
  patchEntry,
  shownData,
  storedVersionOf,
  watchStore,
  type StoredChange,
} from "./cache/patch";
export type { EntityAt } from "./call/entities";
export { warnOfPatterns, warnOfRules } from "./cache/pattern-warnings";
export { keyPatternOf, patternsOf } from "./cache/tags";
export { isOutage, isTransient, isUnanswered } from "./call/failure-kinds";
export { mergeHeaders } from "./call/headers";
export type { ObserverHints, ReadHints, WriteHints } from "./call/options";
export { describeCause } from "./call/result";
export { recordRetryAt, timeUntilRetry } from "./call/retry-at";
export { select, toRecord } from "./call/selector";
export {
  currentUser,
  hasScopeFunction,
  onUnsettledCall,
  onUserChange,
  ownerOfResponse,
  transportOf,
} from "./client/host-state";
export { patternsOfSelector } from "./client/selector-patterns";
export { markScoped } from "./client/warnings/installed";
export { countOutcome, isOverloadResponse } from "./flow/adaptive";
export { groupBy } from "./flow/grouping";
export type { LimitedAttempt, RateLimited, Repeat, Report } from "./flow/limited-attempt";
export { checkCost } from "./flow/limiter/settings";
export { toRoute } from "./flow/pacing/route";
export { createRequestLimiter } from "./flow/request-limiter";
export { copyInput } from "./function/input";
export { isJsonBody } from "./http/json";
export { ownUrlOf } from "./http/encode";
export { parseHttpDate, readRetryAfter, readShouldRetry } from "./http/server-wait";
export { beforeTransform, errorBodyOf } from "./http/transform";
export type { TransportOptions } from "./http/transport";
export { signatureIn, signatureOf } from "./identity/owner-names";
export { isCredentialHeader, isSecretName, isSecretResponseHeader } from "./identity/secrets";
export { createBatcher, SHORT_LIST_LENGTH, type Batcher } from "./observers/batcher";
export { provideOutbox } from "./observers/outbox/observe";
export { deferRefetches } from "./observers/queue/deferred-refetches";
export { Preloader, selectTarget, whenChanged } from "./observers/read/preload";
export { batchKey, sendBatch } from "./pipeline/batch";
export { inheritOrder, shareErrorReport, waitAsMember } from "./pipeline/batch-members";
export { callerCredentials } from "./pipeline/caller-credentials";
export type { CoreRequest } from "./pipeline/core-request";
export { delayResult } from "./pipeline/delayed-result";
export {
  createRequestFor,
  deferRefetchOf,
  isCancelled,
  markApplied,
  reportQueued,
  coalesceRequests,
  type ScopedSession,
} from "./pipeline/queued-calls";
export {
  abortReason,
  createAbortController,
  createTimeoutError,
  throwIfAborted,
} from "./platform/abort";
export { requireSync } from "./platform/awaitable";
export { backoff, withJitter } from "./platform/backoff";
export { digest } from "./platform/digest";
export { watchIncomingRequest } from "./platform/heartbeat";
export { markIncomingRequest } from "./platform/incoming-request";
export { InFlight } from "./platform/in-flight";
export { checkDepth, createAlias, hasAlias } from "./platform/key";
export { listen } from "./platform/listeners";
export { isLosslessNumber } from "./platform/numbers";
export {
  isPlainObject,
  isPrimitive,
  isStream,
  keepIfSameList,
  keepUnchanged,
  typeOf,
} from "./platform/objects";
export { rememberWeakly } from "./platform/remember";
export {
  hasHttpCache,
  isInBrowser,
  isPageOrWebWorker,
  isReactNative,
  isWorkerd,
} from "./platform/runtime";
export { startTimer } from "./platform/time";
export { warnOfUnknownOptions } from "./platform/unknown-options";
export { NO_ORIGIN, pageUrl, parseUrl, percentDecode, type UrlParts } from "./platform/url";
export { warnOnce } from "./platform/warn";
export type { ReadData } from "./schema/schema";
export { DURABLE_KEY_PREFIX } from "./storage/backend";
export { withoutSlots } from "./storage/stored-limit";
