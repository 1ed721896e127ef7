import { typeOf } from "../platform/key";
import type { HeaderRecord } from "../call/headers";

/** A body ready to send. */
export interface EncodedBody {
  body: BodyInit;
  /** Whether plain data was turned into JSON. */
  json?: boolean;
  /** The call's headers, adjusted so that no client-wide content type mislabels the body. */
  headers: HeaderRecord;
}

/** `JSON.stringify` would quietly write `{}` for these. */
function refuseLossy(name: string, value: unknown): unknown {
  if (typeof value === "object" && /^(Blob|File|Map|Set|ArrayBuffer)$/.test(typeOf(value))) {
    throw new TypeError(`body field "${name}" is a ${typeOf(value)}, which JSON cannot hold`);
  }
  return value;
}

/** Plain data becomes JSON. What `fetch` can send goes as it is. */
export function encodeBody(given: unknown, headers: HeaderRecord): EncodedBody {
  const body = (typeof given === "function" ? given() : given) as BodyInit;
  const type = typeOf(body);
  // Only `fetch` knows the multipart boundary, so it must write this header.
  if (type === "FormData") return { body, headers: { ...headers, "content-type": undefined } };
  if (/^(Blob|File|URLSearchParams)$/.test(type)) {
    return { body, headers: { "content-type": undefined, ...headers } };
  }
  if (ArrayBuffer.isView(body) || /^(String|ArrayBuffer|ReadableStream)$/.test(type)) {
    return { body, headers };
  }
  try {
    return { body: JSON.stringify(body, refuseLossy), json: true, headers };
  } catch (cause) {
    throw cause instanceof RangeError ? new TypeError("the body is too deep", { cause }) : cause;
  }
}
