import { Hydrate } from "./hooks";
import { load } from "./load";
import { Orders } from "./views";

export default async function Page() {
  const state = await load((api) => api("orders").GET());
  return (
    <Hydrate state={state}>
      <Orders />
    </Hydrate>
  );
}
