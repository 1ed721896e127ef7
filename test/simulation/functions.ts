import type { Resource } from "./resources";
import type { Context } from "./sites";

/** Whether the running schedule reads through `api.read`. The first release has no such method. */
export const functionReads = { areOn: false };

/** The read of `resource` as a vendor's SDK would make it: with its own `fetch`, and by throwing. */
export function readByFunction(api, { route, input }: Resource, options?: object) {
  const { params, ...rest } = input;
  const key = route.split("/").map((part) => (part[0] === ":" ? params![part.slice(1)] : part));
  const run = async ({ signal, headers, query, context }) => {
    const url = `${key.map(encodeURIComponent).join("/")}?${new URLSearchParams(query)}`;
    const init = { method: "GET", headers, signal, cache: "no-store" };
    const response = await (context as Context).site.send(url, init);
    const body = JSON.parse(new TextDecoder().decode(await response.arrayBuffer()));
    if (response.ok) return body;
    throw { status: response.status, headers: response.headers, body };
  };
  return api.read(key, run, { ...rest, ...options });
}
