import { observeQueue, observeWrite, type Result } from "headgate";
import {
  checkBody,
  checkFresh,
  checkStored,
  describe,
  floorOf,
  invalidate,
  isLateRender,
} from "./data";
import { Controller } from "./platform";
import { RESOURCES, selectorOf, THROTTLE, type Resource } from "./resources";
import type { Dice } from "./schedule";
import type { Body } from "./server";
import { checkContext } from "./visitors";
import type { Call, Site, World } from "./world";

const schema = { "~standard": { version: 1, vendor: "model", validate: (value) => ({ value }) } };
const OVERWRITES = (["PUT", "PUT", "PUT", "DELETE", "DELETE"] as const).map(
  (method) => [method, "notes/:id", { id: 1 }] as const,
);

// The library draws a random number for each key that is new to the process. With new keys only,
// a schedule runs the same whichever ran before it.
let idempotencyKeys = 0;

/** The options that any read may have, and the patterns that reach it. */
export function readOptions(world: World, resource: Resource, dice: Dice) {
  const isTagged = dice.oneIn(5);
  const options = {
    ...(isTagged && { tags: ["self", "board"] }),
    ...(dice.oneIn(6) && world.has("cache") && { staleTime: dice.pick([0, 100_000]) }),
    ...(dice.oneIn(8) && { priority: 1 }),
    ...(dice.oneIn(10) && { timeout: 15 }),
    ...(dice.oneIn(3) && world.has("validate") && { schema }),
    ...(resource.throttled && world.has("throttle") && { throttle: THROTTLE }),
    ...(world.setup.loaders && dice.oneIn(6) && { store: false }),
  };
  if (options.store === false) world.reach("a response was not to be kept");
  return { options, extraPatterns: isTagged ? ["board"] : [] };
}

/** Starts the record of a call. */
export function begin(world: World, site: Site, resource?: Resource, controller?: Controller) {
  const { user, signOuts } = site.identity;
  const id = world.calls.length;
  const call: Call = { id, site, resource, controller, user, signOuts, attempts: [] };
  world.calls.push(call);
  world.pending.add(call);
  return call;
}

/** Waits for the result of `call`. */
export function follow<Value>(
  world: World,
  call: Call,
  promise: Promise<Value>,
  check?: (value: Value) => void,
) {
  promise.then(
    (value) => {
      call.settled = true;
      world.pending.delete(call);
      check?.(value);
    },
    (error) => world.fail(6, `a call rejected with ${error}`),
  );
}

/** Makes the check that a failure of `call` has a reason of its own. */
function watchFailure(world: World, call: Call) {
  const { site, controller } = call;
  const { throws } = world;
  const switches = site.identity.history.length;
  return ({ error }: Result) => {
    const hasSessionEnded =
      site.closed ||
      site.identity.signOuts > call.signOuts ||
      (world.setup.identity === "scope" && site.identity.history.length > switches);
    if (error?.kind === "aborted" && !controller?.signal.aborted && !hasSessionEnded) {
      world.fail(5, "a call was aborted by someone else");
    }
    if (error?.kind === "aborted" && hasSessionEnded)
      world.reach("the end of a session cut a call short");
    if (error?.kind === "plugin" && world.throws === throws && !call.followsFault) {
      world.fail(6, `a call was harmed by another's fault (${error.message})`);
    }
    if (error?.kind === "invalid-input") world.fail(6, error.message);
  };
}

/** Reads by `client.read`. Its refresh in the background counts as a call of its own. */
function load(world: World, call: Call, options: object) {
  const { site, resource, controller, explodes } = call;
  const refresh = Object.assign(begin(world, site, resource, controller), { explodes });
  let id: number | undefined;
  const settled = new Promise<void>((resolve) => {
    const stop = site.client.on((event) => {
      if (event.type === "call") id ??= event.id;
      if (event.type !== "settle" || event.id !== id) return;
      stop();
      resolve();
    });
  });
  follow(world, refresh, settled);
  return site.client.read(site.client.define(selectorOf(resource!), options));
}

export function read(world: World, site: Site, dice: Dice, isPrefetch: boolean) {
  const resource = dice.pick(RESOURCES);
  const { options, extraPatterns } = readOptions(world, resource, dice);
  const controller = dice.oneIn(2) ? new Controller() : undefined;
  const explode = dice.oneIn(8) && world.has("faulty");
  Object.assign(options, dice.oneIn(6) && { force: true }, dice.oneIn(12) && { deadline: 30 });
  const followsFault = [...world.pending].some(
    (other) => other.explodes && other.resource === resource,
  );
  const call = Object.assign(begin(world, site, resource, controller), {
    explodes: explode,
    followsFault,
  });
  const isLoader = !isPrefetch && world.setup.loaders && dice.oneIn(2);
  const allowStale = isLoader && dice.oneIn(2);
  const who = (isPrefetch && "a prefetch") || (isLoader ? "a loader" : "a read");
  const { identity, floors } = site;
  const { signedOutAfter, history, changes } = identity;
  const switches = history.length;
  const patterns = [...resource.patterns, ...extraPatterns];
  const checkFailure = watchFailure(world, call);
  world.log?.(
    `${site.name} call ${call.id}: ${who} of ${resource.name} ${JSON.stringify({ ...options, explode: explode || undefined, allowStale: allowStale || undefined })}`,
  );
  const all = { ...options, signal: controller?.signal, context: { site, explode } };
  let promise: Promise<Result>;
  if (isPrefetch) promise = site.client.prefetch(selectorOf(resource), all);
  else if (isLoader) promise = load(world, call, { ...all, allowStale });
  else promise = selectorOf(resource, all)(site.client.api);

  follow(world, call, promise, (result: Result<Body, Body>) => {
    world.log?.(
      `    call ${call.id} gets ${result.ok ? `${describe(result.data)} from ${result.source}${result.stale ? ", stale" : ""}` : result.error.message}`,
    );
    checkFailure(result);
    const body = result.ok ? result.data : result.error.kind === "http" && result.error.body;
    if (!body) return;
    // Without a scope, a call goes out with the credentials of the moment that it is sent.
    const byCredentials = world.setup.identity === "credentials";
    checkBody(
      world,
      who,
      body,
      resource.name,
      byCredentials ? history.slice(switches - 1) : [call.user],
    );
    if (history.length === switches) site.seen = new Set([call.user]);
    site.knownAt = changes + call.signOuts;
    const attempt = world.attempts[body.serial - 1]!;
    const isExcused = result.stale && isLateRender(world, site, body);
    const isFromLater = body.origin !== "render" && attempt.signOutsAtAnswer! > call.signOuts;
    if ((body.serial <= signedOutAfter && !isExcused) || isFromLater) {
      world.fail(4, `${who} got a response from across a reset`);
    }
    if (!result.ok) return;
    if (!result.stale && identity.signOuts === call.signOuts) checkFresh(world, site, who, body);
    if (result.source === "cache") checkStored(world, who, body);
    if (body.edits) world.fail(3, "an optimistic edit reached the store");
    const isStandIn =
      ("throttle" in options || allowStale) && result.source === "cache" && result.stale;
    if (isStandIn && allowStale) world.reach("stale data answered a loader");
    if (body.serial <= floorOf(floors, patterns) && !isStandIn) {
      world.fail(2, `${who} got a response from before an invalidation`);
    }
    if (body.serial <= floorOf(attempt.floorsAtAnswer!.get(site), patterns)) {
      world.reach("a response landed after an invalidation");
      if (!result.stale) world.fail(2, `${who} got an invalidated response as fresh`);
    }
  });
}

export function write(world: World, site: Site, dice: Dice) {
  const [method, route, params] = dice.pick([
    ["POST", "notes"],
    ["POST", "notes"],
    ["PUT", "notes/:id", { id: 1 }],
    ["PATCH", "notes/:id", { id: 1 }],
    ["POST", "tasks"],
    ...(world.setup.overwrites ? OVERWRITES : []),
  ] as const);
  const way = dice.pick(["directly", "directly", "by an observer that unmounts", "by a queue"]);
  const controller = dice.oneIn(3) ? new Controller() : undefined;
  const call = begin(world, site, undefined, controller);
  const hasKey = dice.oneIn(5);
  call.repeatable = hasKey || method === "PUT" || method === "DELETE";
  const addEdit = (body: Body) => ({ ...body, edits: [...(body.edits ?? []), call.id] });
  const optimistic =
    world.has("optimistic") &&
    dice.pick([
      (cache) => cache.update(selectorOf(RESOURCES[0]!), addEdit),
      (cache) => ["notes/:id", "notes/feed"].forEach((each) => cache.updateAll(each, addEdit)),
      false,
    ]);
  const input = {
    params,
    body: { id: call.id },
    signal: controller?.signal,
    context: { site, write: call.id },
    ...(hasKey && { headers: { "idempotency-key": `${++idempotencyKeys}` } }),
    ...(optimistic && route !== "tasks" && { optimistic }),
    ...(dice.oneIn(8) && { timeout: 15 }),
    ...(world.setup.loaders &&
      world.has("invalidation") &&
      dice.oneIn(2) && { awaitRefetch: true }),
  };
  const checkFailure = watchFailure(world, call);
  world.log?.(
    `${site.name} call ${call.id}: ${method} ${route} ${way} (${Object.keys(input).slice(4)})`,
  );

  let promise: Promise<Result>;
  if (way === "by a queue" && method === "POST" && route === "notes") {
    site.queue ??= observeQueue(site.client, (api) => api("notes").POST, { concurrency: 1 });
    promise = site.queue.trigger(input);
  } else if (way === "directly") promise = site.client.api(route)[method](input);
  else {
    const observer = observeWrite(site.client, (api) => api(route)[method], {
      onSettled: () => checkContext(world, site, "onSettled"),
    });
    const unsubscribe = observer.subscribe(() => {});
    promise = observer.trigger(input);
    unsubscribe();
  }

  follow(world, call, promise, (result) => {
    world.log?.(`    call ${call.id} gets ${result.error?.message ?? "ok"}`);
    checkFailure(result);
    // An abort can overtake the answer on its way out through the plugins. The edit is then true.
    const wasOvertaken =
      result.error?.kind === "aborted" && call.attempts.at(-1)?.exchange.status === 200;
    call.failed = !result.ok && !wasOvertaken;
    const last = call.attempts.findLast(
      ({ exchange: { status = 0 } }) => status < 300 || status >= 500,
    );
    if (!last) return;
    // A write that invalidates says what it has changed. Any other may have changed anything.
    if (!world.has("invalidation")) {
      if (result.ok) site.heard = { ...site.heard, write: last.exchange.endedAfter! };
      return;
    }
    if (!result.ok) world.reach("a write ended with an unknown outcome");
    const family = route.split("/")[0]!;
    if (input.awaitRefetch) world.reach("a write waited for its refetches");
    invalidate(world, site, [family, `${family}/*`], last.exchange.endedAfter!);
  });
}
