import type { HeaderRecord } from "../call/headers";
import { typeOf } from "../platform/objects";

/** `JSON.stringify` would quietly write `{}` for these. */
const LOST_IN_JSON = ["Blob", "File", "Map", "Set", "ArrayBuffer"];
/** `fetch` knows the content type of these. */
const SELF_DESCRIBING = ["Blob", "File", "URLSearchParams"];
const RAW = ["String", "ArrayBuffer", "ReadableStream"];

/** A body ready to send. */
export interface EncodedBody {
  body: BodyInit;
  /** Whether plain data was turned into JSON. */
  isJson?: boolean;
  /** The call's headers, adjusted so that no client-wide content type mislabels the body. */
  headers: HeaderRecord;
}

function refuseIfLost(name: string, value: unknown): unknown {
  if (typeof value === "object" && LOST_IN_JSON.includes(typeOf(value))) {
    throw new TypeError(
      `body field "${name}" is a ${typeOf(value)}, which JSON cannot hold. Convert it, or send files with form().`,
    );
  }
  return value;
}

/** Plain data becomes JSON. What `fetch` can send goes as it is. */
export function encodeBody(given: unknown, headers: HeaderRecord): EncodedBody {
  const body = (typeof given === "function" ? given() : given) as BodyInit;
  const type = typeOf(body);
  // Only `fetch` knows the multipart boundary, so it must write this header.
  if (type === "FormData") return { body, headers: { ...headers, "content-type": undefined } };
  if (SELF_DESCRIBING.includes(type)) {
    return { body, headers: { "content-type": undefined, ...headers } };
  }
  if (ArrayBuffer.isView(body) || RAW.includes(type)) return { body, headers };
  try {
    return { body: JSON.stringify(body, refuseIfLost), isJson: true, headers };
  } catch (cause) {
    throw cause instanceof RangeError ? new TypeError("the body is too deep", { cause }) : cause;
  }
}
