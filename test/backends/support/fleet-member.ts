import { Headgate } from "headgate";
import { createLimiter, guardFetch, type Backend, type LimiterOptions } from "headgate/flow";
import { adaptivePlugin, rateLimitPlugin, retryPlugin } from "headgate/plugins";

export const interfaces = ["plugin", "guardFetch", "limiter"] as const;

/** How one member of a fleet calls an API. */
export interface Member {
  url: string;
  via?: (typeof interfaces)[number];
  key?: string;
  limits?: Pick<LimiterOptions, "concurrency" | "rate" | "lease" | "maxWait"> & { learn?: false };
}

/** A function that makes one write, and resolves to `"ok"` or to why it failed. */
export function createSender(
  backend: Backend,
  { url, via = "plugin", key = "first", limits }: Member,
): (id: string) => Promise<string> {
  const { learn, ...options } = { backend, name: "api", concurrency: 10, ...limits };
  const headers = { authorization: `Bearer ${key}` };
  const init = { method: "POST", headers };
  const describe = ({ ok, status }: Response) => (ok ? "ok" : String(status));

  if (via === "guardFetch") {
    const guarded = guardFetch({ retry: true, limiter: options });
    return async (id) => describe(await guarded(`${url}/invoices/${id}`, init));
  }
  if (via === "limiter") {
    const limiter = createLimiter(options);
    async function send(id: string) {
      const response = await fetch(`${url}/invoices/${id}`, init);
      limiter.learn(response.status, response.headers);
      if (!response.ok) throw new Error(describe(response));
      return "ok";
    }
    return (id) => limiter.run(() => send(id), { retries: 5 }).catch(String);
  }
  const plugins = [rateLimitPlugin({ ...options, learn }), retryPlugin(), adaptivePlugin()];
  const { api } = new Headgate(url, { headers }).use(plugins);
  return async (id) => {
    const { error } = await api(`invoices/${id}`).POST();
    return error?.kind === "refused" ? error.reason : (error?.kind ?? "ok");
  };
}
