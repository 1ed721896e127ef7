export { createAbortController, onAbort } from "./abort";
export { captureContext, type AsyncContext } from "./async-context";
export { after, guard, isPromise, type Awaitable } from "./awaitable";
export { asCaller } from "./chain";
export { check, checkNumbers } from "./check";
export { digest } from "./digest";
export { createFlights } from "./flights";
export { showsOverload } from "./flow/adaptive";
export { requirePort } from "./flow/backend";
export { checkFunctions } from "./flow/checks";
export { groupBy } from "./flow/grouping";
export { isSpentState, openStoredLimit, type StoredLimit } from "./flow/limiter/stored-limit";
export { decodeRecord, encodeRecord, type RecordFormat } from "./flow/records/codec";
export { openRecords, type RecordStore } from "./flow/records/store";
export { createRequestLimiter } from "./flow/request-limiter";
export { watchRequest, type RequestWatch } from "./heartbeat";
export { answerIfFresh } from "./hit";
export { createAlias, hasAlias, keyOf } from "./key";
export { isolate, notifyAll } from "./listeners";
export {
  createPrefetchIntent,
  type PrefetchIntent,
  type PrefetchIntentOptions,
} from "./observers/intent";
export { outgoingHeaders } from "./outgoing";
export { signatureIn } from "./owner-names";
export { followMethods, provideAtRoot, provideOnServer } from "./provision";
export { prepareSuspense } from "./rendering/suspense";
export { hasBrowserCache } from "./runtime";
export { isSecretName, isSecretResponseHeader } from "./secrets";
export { parseHttpDate } from "./server-wait";
export { isValid } from "./entry";
export { normalizeTag, patternsOf, resolveTags } from "./tags";
export { ageOf, now, sleep, startTimer } from "./time";
export { withhold } from "./withhold";
