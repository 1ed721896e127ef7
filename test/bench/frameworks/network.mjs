export const nameOf = (id) => `Item number ${id}`;

/** The in-memory `fetch` that every library is given. */
export const network = {
  requests: 0,
  async fetch(url) {
    network.requests++;
    const id = Number(url.slice(url.lastIndexOf("/") + 1));
    const item = { id, name: nameOf(id), price: id * 1.5, tags: ["new", "sale"] };
    return new Response(JSON.stringify(item), { headers: { "content-type": "application/json" } });
  },
};

export async function fetchItem(id) {
  const response = await network.fetch(`/api/items/${id}`);
  if (!response.ok) throw new Error(`Status ${response.status}`);
  return response.json();
}
