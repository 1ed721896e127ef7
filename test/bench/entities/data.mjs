// The items that the libraries are given. Every field but the ids depends on `version`.

const flat = (id, version) => ({
  id,
  title: `Order number ${id}, revision ${version}`,
  status: version % 2 ? "shipped" : "open",
  total: id * 1.5 + version,
  quantity: (id % 9) + version,
  isPaid: (id + version) % 2 === 0,
  note: `Leave it with the neighbour at number ${(id % 90) + version}`,
  updatedAt: new Date(1.7e12 + id * 1000 + version).toISOString(),
});

/** One of 100 users, each of whom owns many orders. */
const owner = (id, version) => ({ id: `user-${id % 100}`, name: `User ${id % 100}.${version}` });

export const shapes = {
  flat,
  nested: (id, version) => ({ ...flat(id, version), owner: owner(id, version) }),
  tiny: (id, version) => ({ id, count: version }),
};

/** The JSON of list number `list`. No two lists share an order. */
export function listText(shape, list, length, version = 0) {
  const itemAt = (_, index) => shapes[shape](list * length + index + 1, version);
  return JSON.stringify(Array.from({ length }, itemAt));
}
