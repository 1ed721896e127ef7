// Module-level clients with every plugin, forked for each request.
import { unwrap, type Backend } from "headgate";
import { memoryBackend } from "headgate/backends";
import { serve, url } from "./serve";
import { cookieOf, createClient, visit, watch, withFork, type VisitorClient } from "./visit";

const record = (key: string) => `${url}/storage/${encodeURIComponent(key)}`;
const send = async (address: string, init?: RequestInit) =>
  (await (await fetch(address, init)).json()) ?? undefined;

/** Its storage is I/O, as KV is, and so belongs to the request that uses it. */
const remote: Backend = {
  ...memoryBackend(),
  storage: {
    get: (key) => send(record(key)),
    set: (key, body) => send(record(key), { method: "PUT", body }),
    delete: (key) => send(record(key), { method: "DELETE" }),
    clear: (prefix) => send(`${record(prefix)}?prefix`, { method: "DELETE" }),
  },
};

const client = createClient(url, { userOf: ({ scope }) => scope });
const stored = createClient(url, { userOf: ({ scope }) => scope, backend: remote, cache: "http" });

type Job = (fork: VisitorClient, user: string, label: string) => Promise<unknown>;
const forking = (parent: VisitorClient, job: Job) => (user: string, label: string) =>
  withFork(parent.fork({ scope: user, headers: cookieOf(user) }), (fork) => job(fork, user, label));

const write: Job = async ({ api }, _, label) =>
  unwrap(await api("echo/:label").POST({ params: { label } }));

export default serve({
  visit: forking(client, visit),
  watch: forking(client, watch),
  read: forking(client, async ({ api }, _, label) =>
    unwrap(await api("echo/:label").GET({ params: { label } })),
  ),
  write: forking(client, write),
  "stored-write": forking(stored, write),
  "stored-visit": forking(stored, visit),
  "stored-read": forking(stored, async ({ api }, _, label) => {
    const result = await api("echo/:label").GET({ params: { label }, staleTime: 60_000 });
    return [unwrap(result), result.ok && result.source];
  }),
});
