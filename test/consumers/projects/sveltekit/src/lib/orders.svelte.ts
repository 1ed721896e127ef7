import { useRead } from "./headgate";

/** Called by a component, so it reads from the visitor's fork on the server. */
export function useOrders() {
  const orders = useRead((api) => api("orders").GET());
  const links = $derived(
    orders.data?.map(({ id, item, status }) => ({ id, text: `${item}: ${status}` })) ?? [],
  );
  return {
    get links() {
      return links;
    },
  };
}

export const selection = $state({ id: 2 });
export const selected = useRead((api) => api("orders/:id").GET({ params: { id: selection.id } }));
