import { createClient, until } from "./support/client.mjs";
import { cpuTime, load, measureAll } from "./support/measure.mjs";

const [{ observeRead }, { invalidationPlugin, optimisticPlugin }] = await Promise.all([
  load("index"),
  load("plugins"),
]);

const likes = (api) => api("likes").GET();
const optimistic = (cache) => cache.update(likes, (count) => count + 1);

/** A mounted reader of a count, and a function that starts `size` writes, which get `status`. */
async function mount(size, status) {
  let count = 0;
  const client = createClient([invalidationPlugin(), optimisticPlugin()], (_, method) => {
    if (method === "GET") return count;
    if (status === 204) count++;
    return new Response(null, { status });
  });
  const reader = observeRead(client, likes);
  await until(reader, ({ data }) => data === 0);
  const write = () => Array.from({ length: size }, () => client.api("likes").POST({ optimistic }));
  return { reader, write };
}

export async function start(size) {
  const { write } = await mount(size, 204);
  let writes;
  const time = await cpuTime(() => void (writes = write()));
  await Promise.all(writes);
  return time;
}

async function settle(size, status, expected) {
  const { reader, write } = await mount(size, status);
  const writes = write();
  const isDone = ({ data, fetching }) => data === expected && !fetching;
  return cpuTime(() => Promise.all([until(reader, isDone), ...writes]));
}

export const succeed = (size) => settle(size, 204, size);
export const fail = (size) => settle(size, 500, 0);

export default () =>
  measureAll(import.meta.url, [
    { name: "start", work: "Starting optimistic writes on one key", size: 500 },
    { name: "succeed", work: "Those writes succeeding", size: 500 },
    { name: "fail", work: "Those writes failing", size: 500 },
  ]);
