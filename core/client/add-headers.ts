import { mergeHeaders, type HeaderRecord } from "../call/headers";
import type { ClientOptions } from "../call/options";
import { after, type Awaitable } from "../platform/awaitable";

type HeadersOption = ClientOptions["headers"];

function layOver(base: HeaderRecord, option: HeadersOption): Awaitable<HeaderRecord> {
  const headers = typeof option === "function" ? option() : option;
  return after(headers, (given) => mergeHeaders(base, given));
}

/** A `headers` option that gives those of `base` with `added` laid over them. */
export function addHeadersTo(base: HeadersOption, added: HeadersOption): HeadersOption {
  if (typeof base !== "function" && typeof added !== "function") {
    return mergeHeaders(mergeHeaders({}, base), added);
  }
  return () => after(layOver({}, base), (headers) => layOver(headers, added));
}
