// Limiters and wrappers at module scope, which all requests share.
import { Headgate, unwrap } from "headgate";
import { createLimiter, guardFetch, memoize, memoryBackend, throttle } from "headgate/flow";
import { rateLimitPlugin, type RateLimitConfig } from "headgate/plugins";
import type { Api } from "./api";
import { serve, url } from "./serve";
import { cookieOf } from "./visit";

const echo = async (user: string, label: string, send = fetch) =>
  (await send(`${url}/echo/${label}`, { headers: cookieOf(user) })).json();

/** The three ways to limit requests, each with these limits. */
function limitedBy(name: string, limits?: Omit<RateLimitConfig, "limiter" | "group">) {
  const client = new Headgate<Api>(url).use([rateLimitPlugin(limits)]);
  const limiter = createLimiter(limits);
  const guarded = guardFetch({ limiter: limits });
  return {
    async [`rateLimitPlugin-${name}`](user: string, label: string) {
      const { api } = client.fork({ headers: cookieOf(user) });
      return unwrap(await api("echo/:label").GET({ params: { label } }));
    },
    [`createLimiter-${name}`]: limiter.wrap(echo),
    [`guardFetch-${name}`]: (user: string, label: string) => echo(user, label, guarded),
  };
}

const keyed = createLimiter({ concurrency: 2 });
const shared = { backend: memoryBackend(), name: "echo" };
const memoized = { key: (_: string, label: string) => label };

export default serve({
  ...limitedBy("default"),
  ...limitedBy("one", { concurrency: 1 }),
  ...limitedBy("three", { concurrency: 3 }),
  ...limitedBy("rate", { rate: { limit: 5, per: 1000 } }),
  "createLimiter-backend": createLimiter({ ...shared, concurrency: 1, lease: 3000 }).wrap(echo),
  keyed: (user, label) => keyed.run(() => echo(user, label), { key: label }),
  memoize: memoize(echo, memoized),
  "memoize-backend": memoize(echo, { ...memoized, ...shared }),
  leading: throttle(echo, { wait: 2000 }),
  trailing: throttle(echo, { wait: 2000, mode: "trailing" }),
  wait: throttle(echo, { wait: 500, mode: "wait" }),
});
