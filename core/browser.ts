/** Whether this runs in a page. A server, a worker and React Native have no document. */
export function isInBrowser(): boolean {
  return typeof document === "object";
}
