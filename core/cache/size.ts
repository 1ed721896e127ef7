// By its `Headers` object, which every copy of a result keeps.
const sizes = /* @__PURE__ */ new WeakMap<Headers, number>();

/** Notes that the body of the response with these headers had `bytes` bytes. */
export function recordSize(headers: Headers, bytes: number): void {
  sizes.set(headers, bytes);
}
