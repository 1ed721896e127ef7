export const nameOf = (id) => `Item number ${id}`;
export const itemOf = (id) => ({ id, name: nameOf(id), price: id * 1.5, tags: ["new", "sale"] });
export const range = (first, count) => Array.from({ length: count }, (_, index) => first + index);

/** This many items make a megabyte of JSON. */
export const LIST_LENGTH = 13_600;
let listText;

function bodyOf(name) {
  if (name !== "all") return JSON.stringify(itemOf(Number(name)));
  listText ??= JSON.stringify(range(0, LIST_LENGTH).map(itemOf));
  return listText;
}

/** The in-memory `fetch` that every library is given. */
export const network = {
  requests: 0,
  async fetch(url) {
    network.requests++;
    const body = bodyOf(url.slice(url.lastIndexOf("/") + 1));
    return new Response(body, { headers: { "content-type": "application/json" } });
  },
};

export async function fetchJson(url) {
  const response = await network.fetch(url);
  if (!response.ok) throw new Error(`Status ${response.status}`);
  return response.json();
}

export const fetchItem = (id) => fetchJson(`/api/items/${id}`);

export function assert(condition, what) {
  if (!condition) throw new Error(`The case checked itself and failed: ${what}`);
}

export function expectRequests(count) {
  assert(network.requests === count, `${count} requests, not ${network.requests}`);
}
