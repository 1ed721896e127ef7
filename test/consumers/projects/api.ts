export interface Order {
  id: number;
  item: string;
  status: "open" | "shipped";
}

export type Api = {
  orders: { GET: { data: Order[] }; POST: { data: Order; body: { item: string } } };
  "orders/:id": { GET: { data: Order }; PATCH: { data: Order; body: Partial<Order> } };
  archive: { GET: { data: { id: number }[]; query?: { page?: number } } };
  "archive/:id": { GET: { data: { title: string } } };
  count: { GET: { data: string } };
  "echo/:label": { GET: { data: string }; POST: { data: string } };
};
