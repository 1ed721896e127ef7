// A script's requests to a server on loopback, ten at a time, through the client and through bare `fetch`.
import { fork } from "node:child_process";
import { once } from "node:events";
import { load, report } from "../flow/harness.mjs";
import { compare } from "./turns.mjs";

const LANES = 10;

const readers = {
  async headgate(baseUrl) {
    const { Headgate } = await load(".");
    const { cachePlugin, deduplicationPlugin, invalidationPlugin, retryPlugin } =
      await load("./plugins");
    const { api } = new Headgate(baseUrl, { maxEntries: Infinity }).use([
      cachePlugin({ staleTime: Infinity }),
      deduplicationPlugin(),
      invalidationPlugin(),
      retryPlugin(),
    ]);
    return async (id) => (await api("items/:id").GET({ params: { id } })).data;
  },
  fetch: (baseUrl) => async (id) => (await fetch(`${baseUrl}/items/${id}`)).json(),
  // What `fetch` itself charges for a request that can be cancelled.
  "fetch-with-signal": (baseUrl) => async (id) => {
    const { signal } = new AbortController();
    return (await fetch(`${baseUrl}/items/${id}`, { signal })).json();
  },
};

async function readAll(read, first, count) {
  async function runLane(_, lane) {
    for (let id = first + lane; id < first + count; id += LANES) {
      if ((await read(id)).id !== id) throw new Error(`Item ${id} was answered with another.`);
    }
  }
  await Promise.all(Array.from({ length: LANES }, runLane));
}

async function measure(library) {
  const server = fork(new URL("server.mjs", import.meta.url));
  try {
    const [baseUrl] = await once(server, "message");
    const read = await readers[library](baseUrl);
    await readAll(read, 0, 4000);
    const started = performance.now();
    await readAll(read, 4000, 8000);
    return ((performance.now() - started) * 1000) / 8000;
  } finally {
    server.kill();
  }
}

const [library] = process.argv.slice(2);
if (library) {
  process.stdout.write(String(await measure(library)), () => process.exit());
} else {
  const cases = Object.keys(readers).map((name) => [name]);
  const [ours, bare] = compare("µs for each request", import.meta.filename, cases);
  report("times bare fetch's rate", bare / ours, { least: 0.9 });
}
