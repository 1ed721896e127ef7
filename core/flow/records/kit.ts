export { decodeRecord, encodeRecord, type RecordFormat } from "./codec";
export { openRecords, type RecordFault, type RecordStore } from "./store";
