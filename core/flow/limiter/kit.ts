export {
  createLedger,
  recordFinish,
  recordRefund,
  recordStart,
  waitToStart,
  type Ledger,
  type Receipt,
} from "./ledger";
