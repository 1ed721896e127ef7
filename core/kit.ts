// The public toolkit for authors of plugins, backends and adapters. Each export is kept for good, so
// what only the built-in ones need goes into `internal.ts`.
export {
  createPrefetchIntent,
  type PrefetchIntent,
  type PrefetchIntentOptions,
} from "./adapters/prefetch-intent";
export { followMethods, provideAtRoot, provideOnServer } from "./adapters/provided-client";
export { isValid } from "./cache/entry";
export { normalizeTag, resolveTags } from "./cache/tags";
export { outgoingHeaders } from "./client/outgoing-headers";
export { skipStore } from "./client/skip-store";
export { isSpentState, openStoredLimit, type StoredLimit } from "./storage/stored-limit";
export { runAsCaller } from "./pipeline/chain";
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
export * from "./deprecated";
