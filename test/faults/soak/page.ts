import { Window } from "happy-dom";

/** Makes this process look like a page, so that the adapters do not take it for a server. */
export function openPage() {
  const window = new Window({ url: "https://app.example.com/" });
  const { document, Node } = window;
  Object.assign(globalThis, { window, document, Node });
}
