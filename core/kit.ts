// The public toolkit for authors of plugins, backends and adapters. Each export is kept for good, so
// what only the built-in ones need goes into `internal.ts`.
// eslint-disable-next-line no-restricted-imports -- kept for compatibility; that file does not load React
import { prepareSuspense as prepareReactSuspense } from "../react/suspensions";
import { skipStore } from "./client/skip-store";
import * as internal from "./internal";

export {
  createPrefetchIntent,
  type PrefetchIntent,
  type PrefetchIntentOptions,
} from "./adapters/prefetch-intent";
export { followMethods, provideAtRoot, provideOnServer } from "./adapters/provided-client";
export { isValid } from "./cache/entry";
export { normalizeTag, resolveTags } from "./cache/tags";
export { outgoingHeaders } from "./client/outgoing-headers";
export { isSpentState, openStoredLimit, type StoredLimit } from "./storage/stored-limit";
export { batchKey, sendBatch } from "./pipeline/batch";
export { asCaller } from "./pipeline/chain";
export { createFlights } from "./pipeline/flights";
export { answerIfFresh } from "./pipeline/cache-hit";
export { onAbort } from "./platform/abort";
export { captureContext, type AsyncContext } from "./platform/async-context";
export { after, guard, isPromise, type Awaitable } from "./platform/awaitable";
export { check, checkFunctions, checkNumbers } from "./platform/check";
export { keyOf } from "./platform/key";
export { isolate, notifyAll } from "./platform/listeners";
export { ageOf, now, sleep, startTimer } from "./platform/time";
export { requirePort } from "./storage/backend";
export { decodeRecord, encodeRecord, type RecordFormat } from "./storage/records/codec";
export { openRecords, type RecordStore } from "./storage/records/store";
export { skipStore };

/** @deprecated Use `skipStore`, which is the same function. */
export const withhold = skipStore;
/** @deprecated Use `crypto.randomUUID()` for a name that never repeats. */
export const createAlias = internal.createAlias;
/** @deprecated It depends on how keys are spelled. Use `persistPlugin` or `syncPlugin` to share data. */
export const hasAlias = internal.hasAlias;
/** @deprecated It depends on how keys are spelled. Use `request.signature`. */
export const signatureIn = internal.signatureIn;
/** @deprecated Use `crypto.subtle.digest` for a SHA-256. */
export const digest = internal.digest;
/** @deprecated Use `createMatcher`, from `headgate/flow`, to match a tag against a pattern. */
export const patternsOf = internal.patternsOf;
/** @deprecated Use `error.retryAt` for a server's wait, or `Date.parse`. */
export const parseHttpDate = internal.parseHttpDate;
/** @deprecated Use the `group` option of `rateLimitPlugin`, `adaptivePlugin` or `guardFetch`. */
export const groupBy = internal.groupBy;
/** @deprecated Use `adaptivePlugin` or `guardFetch`, which apply this rule. */
export const showsOverload = internal.isOverloadResponse;
/** @deprecated Use `rateLimitPlugin`, or `guardFetch` from `headgate/flow`. */
export const createRequestLimiter = internal.createRequestLimiter;
/** @deprecated It serves React alone. Use `createUseSuspenseRead`, from `headgate/react`. */
export const prepareSuspense = prepareReactSuspense;
