import { typeOf } from "./objects";

interface Init {
  headers: Record<string, string>;
  body?: BodyInit | null | undefined;
  cache?: RequestInit["cache"];
}

/** The content type that `fetch` gives each kind of body. Android sends none without one. */
function defaultTypeOf(body: Init["body"]): string | undefined {
  const type = typeOf(body);
  if (type === "String") return "text/plain;charset=UTF-8";
  if (type === "URLSearchParams") return "application/x-www-form-urlencoded;charset=UTF-8";
  if (type === "Blob" || type === "File") return (body as Blob).type || "application/octet-stream";
  if (type === "ArrayBuffer" || ArrayBuffer.isView(body)) return "application/octet-stream";
}

/** Changes `init` so that React Native's `fetch` and `XMLHttpRequest` do what a browser's would. */
export function adaptToReactNative(init: Init): void {
  const { headers, body, cache } = init;
  const type = defaultTypeOf(body);
  if (type) headers["content-type"] ??= type;
  // It would be sent as an empty body.
  if (typeOf(body) === "URLSearchParams") init.body = String(body);
  // For `cache`, its `fetch` would at most add a param to the URL, which leaves the old copy in place.
  if (cache === "no-cache" || cache === "reload") {
    headers["cache-control"] ??= "no-cache";
    delete init.cache;
  }
}
