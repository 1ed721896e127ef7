import type { HeaderRecord } from "../call/headers";
import { requireSync } from "../platform/awaitable";
import { isNativeForm, refuseNativePart } from "../platform/native-forms";
import { isStream, typeOf } from "../platform/objects";
import { isJsonBody, type JsonWriter } from "./json";
import { isStreamLike, toRequestStream } from "./streams";

/** `fetch` knows the content type of these. */
const SELF_DESCRIBING = ["Blob", "File", "URLSearchParams"];
const RAW = ["String", "ArrayBuffer"];
const JSON_TYPE = /^[^;]*[/+]json\s*(;|$)/i;
/** Types that JSON text never is. It may well be `text/plain`, or of a vendor's type. */
const OTHER_FORMAT =
  /^(multipart|image|audio|video)\/|^[^;]*[/+-](urlencoded|xml|csv|pdf|zip)\s*(;|$)/i;
/** What the bytes of JSON can start with, a byte order mark included. */
const JSON_START = /[\s\xef{["\dtfn-]/;

/** A body ready to send. */
export interface EncodedBody {
  body: BodyInit;
  /** Whether a value was turned into JSON. */
  isJson?: boolean;
  /** The call's headers, adjusted so that no client-wide content type mislabels the body. */
  headers: HeaderRecord;
}

/**
 * Plain data becomes JSON, and streams become web streams. What `fetch` can send goes as it is.
 * @throws TypeError for a body that cannot be sent whole, or is not of the call's content type.
 */
export function encodeBody(
  given: unknown,
  headers: HeaderRecord,
  writeJson: JsonWriter,
): EncodedBody {
  const encoded = isJsonBody(given)
    ? { body: writeJson(given.value), isJson: true, headers }
    : encodeValue(callIfFunction(given, writeJson), headers, writeJson);
  if (isMislabelled(encoded)) {
    throw new TypeError(
      `the body is not ${headers["content-type"]}, as its content-type says. Remove the header, or encode the body with json(), form() or urlencoded().`,
    );
  }
  return encoded;
}

function callIfFunction(given: unknown, writeJson: JsonWriter): unknown {
  if (typeof given !== "function") return given;
  // Only `form` and `urlencoded` expect an argument.
  return "value" in given ? given(writeJson) : requireSync(given(), "the body's function");
}

function encodeValue(value: unknown, headers: HeaderRecord, writeJson: JsonWriter): EncodedBody {
  const body = value as BodyInit;
  // First, since the form-data package's stream calls itself a `FormData`.
  if (isStreamLike(value)) {
    // As with a blob, the client's content type says nothing of what a file holds.
    const own = isStream(value) ? headers : { "content-type": undefined, ...headers };
    return { body: toRequestStream(value), headers: own };
  }
  const type = typeOf(body);
  if (type === "FormData") {
    const parts = isNativeForm(value) ? value.getParts() : [];
    for (const { fieldName, string, uri } of parts) {
      if (typeof (string ?? uri) !== "string") refuseNativePart(fieldName);
    }
    // Only `fetch` knows the multipart boundary, so it must write this header.
    return { body, headers: { ...headers, "content-type": undefined } };
  }
  if (SELF_DESCRIBING.includes(type)) {
    return { body, headers: { "content-type": undefined, ...headers } };
  }
  if (ArrayBuffer.isView(body) || RAW.includes(type)) return { body, headers };
  return { body: writeJson(body), isJson: true, headers };
}

/** Whether a body is certain not to be of the content type in `headers`. */
export function isMislabelled({ body, isJson, headers }: EncodedBody): boolean {
  const label = headers["content-type"];
  if (!label) return false;
  if (isJson) return OTHER_FORMAT.test(label);
  if (typeOf(body) === "URLSearchParams") return JSON_TYPE.test(label) || /^multipart/i.test(label);
  return JSON_TYPE.test(label) && !headers["content-encoding"] && !mayBeJson(body);
}

function mayBeJson(body: BodyInit): boolean {
  if (ArrayBuffer.isView(body) || typeOf(body) === "ArrayBuffer") {
    const { buffer = body, byteOffset, byteLength } = body as Partial<ArrayBufferView>;
    const [first] = new Uint8Array(buffer as ArrayBuffer, byteOffset, byteLength);
    return first === undefined || JSON_START.test(String.fromCharCode(first));
  }
  if (typeof body !== "string") return true;
  try {
    // Some servers take a value on each line under this type, and an empty body claims nothing.
    if (!/^\s*([{[]|$)/.test(body)) JSON.parse(body);
    return true;
  } catch {
    return false;
  }
}
