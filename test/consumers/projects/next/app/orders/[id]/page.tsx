import { Hydrate } from "../../hooks";
import { load } from "../../load";
import { Order } from "../../views";

export default async function Page({ params }: { params: Promise<{ id: string }> }) {
  const { id } = await params;
  const state = await load((api) => api("orders/:id").GET({ params: { id } }));
  return (
    <Hydrate state={state}>
      <Order id={id} />
    </Hydrate>
  );
}
