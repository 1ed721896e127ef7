// Clients that are never forked. Async context says whose call it is.
import { Headgate, unwrap } from "headgate";
import { deduplicationPlugin } from "headgate/plugins";
import { AsyncLocalStorage } from "node:async_hooks";
import type { Api } from "./api";
import { serve, url } from "./serve";
import { cookieOf, createClient, visit, watch } from "./visit";

const current = new AsyncLocalStorage<string>();
const userOf = () => current.getStore();
const options = { scope: userOf, headers: () => cookieOf(userOf()) };

const client = createClient(url, { ...options, userOf });
const { api } = new Headgate<Api>(url, options).use([deduplicationPlugin()]);

export default serve({
  visit: (user) => current.run(user, () => visit(client, user)),
  watch: (user) => current.run(user, () => watch(client)),
  read: (user, label) =>
    current.run(user, async () => unwrap(await api("echo/:label").GET({ params: { label } }))),
});
