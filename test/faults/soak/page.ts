import { Window } from "happy-dom";

/** Makes this process look like a page, so that the adapters do not take it for a server. */
export function openPage() {
  const window = new Window({ url: "https://app.example.com/" });
  const { document, Node } = window;
  // happy-dom leaks on each reading of `baseURI`, which searches the page for a `base` element.
  Object.defineProperty(document, "baseURI", { value: window.location.href });
  Object.assign(globalThis, { window, document, Node });
}
