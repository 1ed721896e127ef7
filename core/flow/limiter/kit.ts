export { isSpentState, openStoredLimit } from "./stored-limit";
export { showsOverload } from "../adaptive";
export { createRequestLimiter, type RequestLimiterOptions } from "../request-limiter";
export { groupBy, type Grouping } from "../grouping";
