export { decodeRecord, encodeRecord, type DecodedRecord, type RecordFormat } from "./codec";
export {
  openRecords,
  type RecordFault,
  type RecordStore,
  type RecordStoreOptions,
  type StoredRecord,
} from "./store";
