export { onAbort } from "./abort";
export { after, guard, isPromise } from "./awaitable";
export type { Awaitable } from "./awaitable";
export { check, checkNumbers } from "./check";
export { createFlights, type Flights } from "./flights";
export { requirePort } from "./flow/backend";
export { digest } from "./flow/wrappers/digest";
export { answerIfFresh } from "./hit";
export { createAlias, keyOf } from "./key";
export { isolate, listen, notifyAll } from "./listeners";
export {
  createPrefetchIntent,
  type PrefetchIntentOptions,
  type PrefetchIntent,
} from "./observers/intent";
export { followMethods, provideAtRoot, provideOnServer } from "./provision";
export { prepareSuspense, type SuspendedRead } from "./rendering/suspense";
export { parseHttpDate } from "./server-wait";
export { isValid } from "./store";
export { lineageOf, matchesPattern, normalizeTag, patternsOf, resolveTags } from "./tags";
export { ageOf, now, sleep, startTimer } from "./time";
export { withhold } from "./withhold";
export * from "./flow/limiter/kit";
export * from "./flow/records/kit";
