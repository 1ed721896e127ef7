import { isPlainObject, typeOf } from "../platform/objects";

/** About what a number, or the name and punctuation of any value, takes in JSON. */
const BYTES_PER_VALUE = 12;
/** How many class instances deep the estimate goes. A model may refer to its whole SDK. */
const MAX_INSTANCE_DEPTH = 3;

// By its `Headers` object, which every copy of a result keeps.
const sizes = /* @__PURE__ */ new WeakMap<Headers, number>();

/** Notes that the body of the response with these headers had `bytes` bytes. */
export function recordSize(headers: Headers, bytes: number): void {
  sizes.set(headers, bytes);
}

/** The bytes of the response with these headers, if its body was read here. */
export function recordedSize(headers: Headers | undefined): number | undefined {
  return headers && sizes.get(headers);
}

/** About how many bytes `data` would be as a body. It is for data that came from elsewhere. */
export function estimateSize(data: unknown): number {
  const seen = new Set<object>();
  let pending = [data];
  let bytes = 0;
  for (let depth = 0; depth <= MAX_INSTANCE_DEPTH; depth++) {
    const withinInstances: unknown[] = [];
    while (pending.length) {
      const value = pending.pop();
      bytes += BYTES_PER_VALUE + (typeof value === "string" ? value.length : 0);
      if (!value || typeof value !== "object" || seen.has(value)) continue;
      seen.add(value);
      const length = binaryLength(value);
      bytes += length ?? 0;
      if (length !== undefined) continue;
      const isCollection = Array.isArray(value) || value instanceof Map || value instanceof Set;
      const list = isCollection || isPlainObject(value) ? pending : withinInstances;
      for (const item of isCollection ? value : Object.values(value)) list.push(item);
    }
    pending = withinInstances;
  }
  return bytes;
}

function binaryLength(value: object): number | undefined {
  if (ArrayBuffer.isView(value)) return value.byteLength;
  const type = typeOf(value);
  if (type === "ArrayBuffer") return (value as ArrayBuffer).byteLength;
  if (type === "Blob" || type === "File") return (value as Blob).size;
}
