import { isPlainObject } from "../platform/objects";

/** About what a number, or the punctuation around any value, takes in JSON. */
const BYTES_PER_VALUE = 4;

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
  const pending = [data];
  let bytes = 0;
  while (pending.length) {
    const value = pending.pop();
    bytes += BYTES_PER_VALUE;
    if (typeof value === "string") bytes += value.length;
    if (!value || typeof value !== "object" || seen.has(value)) continue;
    seen.add(value);
    if (Array.isArray(value)) {
      for (const item of value) pending.push(item);
    } else if (isPlainObject(value)) {
      for (const name in value) pending.push(name, value[name]);
    } else {
      // An instance may lead to a whole SDK, so only bytes and blobs count.
      const { byteLength, size } = value as { byteLength?: unknown; size?: unknown };
      bytes += [byteLength, size].find((length) => typeof length === "number") ?? 0;
    }
  }
  return bytes;
}
