import { isStream } from "./objects";
import { isPageOrWebWorker } from "./runtime";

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
