import { Hydrate } from "../../app/hooks";
import { loadAs } from "../../app/load";
import { Orders } from "../../app/views";

async function loadOrders() {
  "use cache";
  return loadAs(undefined, (api) => api("orders").GET());
}

export default async function Page() {
  return (
    <Hydrate state={await loadOrders()}>
      <Orders />
    </Hydrate>
  );
}
