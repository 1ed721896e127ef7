import { Headgate } from "headgate";
import { rateLimitPlugin } from "headgate/plugins";
import { cookies } from "next/headers";
import { AsyncLocalStorage } from "node:async_hooks";
import type { Api } from "../api";
import { cookieOf, createClient, visit, watch, withFork } from "../visit";

export const url = process.env.VISITORS_URL ?? "/";
export const userOf = async () => (await cookies()).get("user")?.value;
const headers = async () => cookieOf(await userOf());
const current = new AsyncLocalStorage<string>();

const forked = createClient(url, { headers, userOf });
const shared = createClient(url, { headers, userOf, cache: "http" });
const scoped = createClient(url, { headers, userOf, scope: () => current.getStore() });
const limited = new Headgate<Api>(url, { headers }).use([rateLimitPlugin({ concurrency: 2 })]);

/** What a page can do for a visitor. */
export const jobs: Record<string, (user: string) => Promise<unknown>> = {
  fork: (user) => withFork(forked.fork(), (fork) => visit(fork, user)),
  "scoped-fork": (user) => withFork(forked.fork({ scope: user }), (fork) => visit(fork, user)),
  "fork-polls": () => withFork(forked.fork(), watch),
  shared: (user) => visit(shared, user),
  scoped: (user) => current.run(user, () => visit(scoped, user)),
  "scoped-polls": (user) => current.run(user, () => watch(scoped)),
  async limited(label) {
    const { ok, data, error } = await limited.api("echo/:label").POST({ params: { label } });
    return { ok, data, error: error?.message };
  },
};
