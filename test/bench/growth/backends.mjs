import { createClient } from "./support/client.mjs";
import { load, measureAll } from "./support/measure.mjs";

const { rateLimitPlugin } = await load("plugins");

/** Seconds until each of `size` waiting calls has reported a backend that never answers. */
export async function hanging(size) {
  const never = () => new Promise(() => {});
  const gate = { take: never, peek: never, watch: () => () => {} };
  const backend = { name: "hangingBackend", limits: { open: () => gate } };
  const client = createClient([rateLimitPlugin({ backend, name: "orders" })], () => null);
  const startedAt = performance.now();
  let reports = 0;
  await new Promise((resolve) => {
    client.on(({ type }) => type === "backend-fault" && ++reports === size && resolve());
    for (let id = 0; id < size; id++) void client.api("orders").GET({ query: { id } });
  });
  const seconds = (performance.now() - startedAt) / 1000;
  await client.dispose();
  return seconds;
}

export default () =>
  measureAll(import.meta.url, [
    { name: "hanging", work: "Until waiting calls report a silent backend", size: 100, unit: "s" },
  ]);
