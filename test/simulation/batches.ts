import type { Plugin, Request, Result } from "headgate";
import * as kit from "headgate/kit";
import type { Context } from "./sites";
import type { World } from "./world";

/** The first release has neither. */
const { batchKey, sendBatch } = { ...kit };

/**
 * Holds calls for a moment, and sends those for one URL as a batch. The server has no route for
 * several resources, so the batch is the call of its first member. A write goes in one of its own.
 */
export const batchPlugin = (world: World): Plugin => ({
  name: "batch",
  priority: 30,
  setup(host) {
    const open = new Map<string, { requests: Request[]; result: Promise<Result> }>();
    return {
      handle(request, next) {
        const { method, route, options, kind, source } = request;
        const isSpecial = options.throttle || options.responseType || options.timeout;
        const explodes = (options.context as Context).explode;
        if (!sendBatch || source !== "http" || isSpecial || explodes) return next(request);
        const key = batchKey(request) + (kind === "read" ? request.url : request.id);
        if (!open.has(key)) {
          const requests: Request[] = [];
          const { signal, deadline, ...shared } = options;
          const result = Promise.resolve(world.later(undefined, 2)).then(() => {
            open.delete(key);
            if (requests.length > 1) world.reach("several calls were sent as one attempt");
            return sendBatch(host, requests, { method, route, options: shared }, next);
          });
          open.set(key, { requests, result });
        }
        open.get(key)!.requests.push(request);
        return open.get(key)!.result;
      },
    };
  },
});
