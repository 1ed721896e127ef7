import { onTestFinished } from "vitest";
import { createNetwork } from "../support/api";
import type { Version } from "./versions";

/** One of each kind of value that a record can hold, except blobs. */
export const everyValue = () => ({
  json: [null, true, 1.5, "Zoë 😀\n\u2028</script>"],
  missing: undefined,
  numbers: [NaN, Infinity, -Infinity, -0, 2n ** 64n],
  date: new Date("2024-02-29T12:00:00Z"),
  map: new Map([[1, new Set(["a"])]]),
  bytes: new Uint8Array([0, 255]),
  buffer: new Uint8Array([1, 2]).buffer,
  lookalike: { $: "Date", value: "text" },
});

/** A read's signature names its stored response, so each part of a signature has a read here. */
export const reads = Object.entries({
  plain: ["orders"],
  params: ["orders/:id", { params: { id: 7 } }],
  "escaped params": ["files/:name", { params: { name: "a/b é?%" } }],
  query: ["orders", { query: { z: 1, a: "x y&é", open: true, none: undefined } }],
  "a list in the query": ["orders", { query: { id: [2, 1] } }],
  "a date in the query": ["orders", { query: { since: new Date(0) } }],
  "a query in the route": ["orders?sort=id", { query: { page: 2 } }],
  "its own headers": ["orders", { headers: { "Accept-Language": "de", "x-version": "2" } }],
  "its own Accept": ["orders", { headers: { accept: "application/json" } }],
  "a paging header": ["orders", { headers: { "x-cursor": "next" } }],
  "responseType json": ["orders", { responseType: "json" }],
  "responseType text": ["orders", { responseType: "text" }],
}).map(([name, [route, input]]) => ({ name, select: (api) => api(route).GET(input) }));

export const orders = (api) => api("orders").GET();

/** A client of `version` on a network that the test answers. It ends with the test. */
export function openClient(version: Version, plugins: unknown[], { answer, ...options }: Version) {
  const { sent, fetch } = createNetwork(answer);
  const client = new version.Headgate("https://shop.test/api", { fetch, ...options }).use(plugins);
  onTestFinished(() => client.dispose());
  return { client, api: client.api, sent };
}

/** All that is kept of a response. */
export function contentOf({ data, status, headers }: Version) {
  return { data, status, headers: [...(headers ?? [])] };
}
