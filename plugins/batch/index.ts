import type { AnySchema, Host, Next, Plugin, PluginHooks, Request, Result } from "headgate";
import { runAsCaller, captureContext, type Awaitable } from "headgate/kit";
import { copyInput, waitAsMember } from "../../core/internal";
import type { ForSchema } from "../internal/for-schema";
import { BATCH_PRIORITY } from "../priorities";
import { createGatherer, type Gather } from "./gatherer";
import { isBatchable } from "./grouping";
import { readRoutes, routeName, type Input, type Route } from "./routes";
import { send, type Member } from "./send";
import type { BatchConfig, ReadRoute } from "./types";

/** The option that holds a read's input as it was when its key was made. */
const INPUT = /* @__PURE__ */ Symbol("batch input");

function join(gather: Gather<Member>, request: Request, input: Input, next: Next): Promise<Result> {
  const context = captureContext();
  const answered = new Promise<() => Awaitable<Result>>((resolve) => {
    gather({ request, input, next, context, resolve });
  });
  // `pick` must not run for a read that has aborted. For that, `next` gives the failure and sends nothing.
  const result = answered.then((getResult) =>
    request.aborted ? next(request) : runAsCaller(request, getResult),
  );
  return waitAsMember(request, result);
}

function createHooks(host: Host, routes: ReadonlyMap<string, Route>): PluginHooks {
  const gatherers = new Map<string, Gather<Member>>();
  for (const [name, route] of routes) {
    const gather = createGatherer<Member>(route, (members) => void send(host, route, members));
    gatherers.set(name, gather);
  }

  function gathererFor({ method, source, route }: Request): Gather<Member> | undefined {
    return method === "GET" && source === "http" ? gatherers.get(routeName(route)) : undefined;
  }

  return {
    prepare(request) {
      if (!gathererFor(request)) return;
      // Copied, since the caller may change these objects while the read waits.
      const { params, query } = request.options;
      const input = { params: { ...params }, query: copyInput(query || {}) };
      return request.with({ options: { [INPUT]: input } as Request["options"] });
    },

    handle(request, next) {
      const gather = gathererFor(request);
      const input = (request.options as { [INPUT]?: Input })[INPUT];
      if (!gather || !input || !isBatchable(request)) return next(request);
      return join(gather, request, input, next);
    },
  };
}

/**
 * Sends the reads of a route that are made together as one call. Each is still cached, invalidated and
 * aborted by itself.
 *
 * - The batch has its reads' shared options, unless `call` sets its own. It has the first read's
 *   `context` and the highest `priority`.
 * - If `call` throws, every read fails with a `plugin` error. If `pick` throws, only that read
 *   does.
 * - A read that aborts during `wait` is left out. The request is aborted when its last read is.
 * - A read's result has status 200 and the batch's headers, except those that describe the whole
 *   body, such as `ETag`, `Last-Modified` and `Content-Length`. So `httpCachePlugin` obeys the
 *   batch's `Cache-Control`, counted from its arrival, and makes no conditional request.
 * - The client's `transform` runs on the batch's body, before `pick`. A read's `schema` checks what
 *   `pick` returns, and a `schema` on the batch's call has no effect.
 * - `call` and the request run in the async context of the first read that is still waiting. `pick`
 *   runs in that of its own read.
 * @example
 * batchPlugin({
 *   "users/:id": {
 *     call: (api, inputs) => api("users").GET({ query: { id: inputs.map((input) => input.params.id) } }),
 *     pick: (users, input) => users.find((user) => user.id === input.params.id),
 *   },
 * })
 */
export function batchPlugin<
  Schema = AnySchema,
  Routes extends string = ReadRoute<Schema>,
  Data = unknown,
>(config: BatchConfig<NoInfer<Schema>, Routes, Data>): Plugin & ForSchema<Schema> {
  const routes = readRoutes(config);
  return { name: "batch", priority: BATCH_PRIORITY, setup: (host) => createHooks(host, routes) };
}
