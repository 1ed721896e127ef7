import { isStream } from "./objects";
import { isPageOrWebWorker } from "./runtime";
import { pageUrl } from "./url";

/**
 * Whether this runtime's `fetch` can send a stream. Firefox and React Native would send the text
 * "[object ReadableStream]", and Safari would fail as if the network had.
 */
export function canSendStreams(): boolean {
  let knowsDuplex = false;
  try {
    const init = {
      method: "POST",
      body: new ReadableStream(),
      get duplex() {
        knowsDuplex = true;
        return "half";
      },
    };
    // It is never sent.
    const { body, headers } = new Request("https://example.invalid", init);
    // A stream has no content type, and the text that it was turned into has one.
    if (!isStream(body) || headers.has("content-type")) return false;
    // Safari's `Request` takes a stream that its `fetch` refuses. Some servers, and the
    // imitated page of happy-dom, stream without `duplex`.
    return knowsDuplex || !isPageOrWebWorker() || "happyDOM" in globalThis;
  } catch {
    return false;
  }
}

/** Why {@link isStreamRefusal} holds, and the cure. */
export const STREAMS_NEED_HTTP2 =
  "a browser sends a stream only over HTTP/2 or later, which needs https. Pass a Blob or a File.";

/**
 * Whether a browser's `fetch` rejected because it cannot send a stream to `url`. It says only that
 * the network failed. The call is still tried first, since a service worker may take it.
 */
export function isStreamRefusal(rejection: unknown, url: string): boolean {
  if (!isPageOrWebWorker() || "happyDOM" in globalThis) return false;
  const absolute = /^[a-z][a-z\d+.-]*:/i.test(url) ? url : (pageUrl() ?? "");
  return rejection instanceof TypeError && /^http:/i.test(absolute);
}
