export {
  createLedger,
  recordFinish,
  recordRefund,
  recordStart,
  waitToStart,
  type Ledger,
  type Receipt,
} from "./ledger";
export { showsOverload } from "../adaptive";
export { createRequestLimiter, type RequestLimiterOptions } from "../request-limiter";
export { groupBy, type Grouping } from "../grouping";
