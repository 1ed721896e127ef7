import type { Host, Next, Plugin, PluginHooks, Request, Result } from "headgate";
import * as plugins from "headgate/plugins";
import * as internal from "../../core/internal";
import type { Context } from "./sites";
import type { World } from "./world";

/** The first release has none of these. */
const { sendBatch } = { ...internal };
const { batchPlugin: realBatchPlugin, BATCH_PRIORITY = 10 } = { ...plugins };

/** The server has no route for several resources, so each URL has a `batchPlugin` of its own. */
function batchReads(world: World, host: Host): (request: Request) => PluginHooks {
  const byUrl = new Map<string, PluginHooks>();
  const countMembers = (next: Next) => (sent: Request) => {
    if (sent.members && sent.members.length > 1) {
      world.reach("several calls were sent as one attempt");
    }
    return next(sent);
  };
  return ({ route, url }) => {
    const key = `${route} ${url}`;
    if (byUrl.has(key)) return byUrl.get(key)!;
    const hooks = realBatchPlugin({
      [route]: {
        call: (api, [input]) => api(route).GET(input),
        pick: (data) => data,
        wait: byUrl.size % 3,
      },
    }).setup(host) as PluginHooks;
    byUrl.set(key, {
      prepare: hooks.prepare,
      handle: (request, next) => hooks.handle!(request, countMembers(next)),
    });
    return byUrl.get(key)!;
  };
}

/** Sends reads through `batchPlugin`. It takes no writes, so each goes in a batch of its own, after a moment. */
export const batchPlugin = (world: World): Plugin => ({
  name: "batch",
  priority: BATCH_PRIORITY,
  setup(host) {
    if (!realBatchPlugin) return {};
    const hooksFor = batchReads(world, host);

    async function sendWrite(request: Request, next: Next): Promise<Result> {
      const { method, route, options } = request;
      const { signal, deadline, ...shared } = options;
      await world.later(undefined, 2);
      return sendBatch(host, [request], { method, route, options: shared }, next);
    }

    return {
      prepare: (request) =>
        request.method === "GET" ? hooksFor(request).prepare!(request) : undefined,
      handle(request, next) {
        const { options, kind, source } = request;
        if (source !== "http" || (options.context as Context).explode) return next(request);
        if (kind === "read") return hooksFor(request).handle!(request, next);
        const isSpecial = options.throttle || options.responseType || options.timeout;
        return isSpecial ? next(request) : sendWrite(request, next);
      },
    };
  },
});
