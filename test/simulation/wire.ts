import { PAGES, RATE_SPAN, RESOURCES, RETRIES, THROTTLE } from "./resources";
import type { Outcome } from "./server";
import type { Context } from "./sites";
import type { Attempt, World } from "./world";

const KNOWN = new Set([...RESOURCES, ...PAGES].map(({ name }) => name));

function checkLimits(world: World, attempt: Attempt) {
  const { concurrency, rate, tokenDelay } = world.setup;
  const { site, request, sentAt } = attempt;
  const { attempts } = site.limits;
  if (world.has("rateLimit")) {
    const open = attempts.filter(({ exchange }) => exchange.endedAfter === undefined);
    if (open.length >= concurrency) world.fail(7, "too many attempts at once");
    // The limiter times admissions, and the token is asked for after that.
    const span = RATE_SPAN - Math.max(0, tokenDelay);
    if (rate && sentAt - (attempts.at(-rate)?.sentAt ?? -Infinity) < span) {
      world.fail(7, "too many attempts in one span");
    }
  }
  let repeats = 0;
  for (const earlier of attempts) {
    if (earlier.site !== site) continue;
    if (earlier.request.id === request.id) repeats++;
    const isThrottled = request.options.throttle && earlier.request.options.throttle;
    if (isThrottled && earlier.request.key === request.key && sentAt - earlier.sentAt < THROTTLE) {
      world.fail(7, "two attempts in one throttle window");
    }
  }
  // After a refresh, the call is made once more.
  if (repeats >= (world.has("retry") ? RETRIES + 1 : 1) * (world.has("auth") ? 2 : 1)) {
    world.fail(7, "too many retries");
  }
  attempts.push(attempt);
}

function checkWrite(world: World, attempt: Attempt) {
  const { exchange, site, request } = attempt;
  const call = world.calls[(request.options.context as Context).write!]!;
  if (call.settled) world.fail(5, "a write was sent after its result");
  if (call.signOuts < site.identity.signOuts) world.fail(4, "a write was sent after a sign-out");
  if (world.setup.identity !== "credentials" && exchange.user !== call.user) {
    world.fail(4, "a write was sent as another user");
  }
  const mayHaveApplied = call.attempts.some(
    ({ exchange: { status } }) => status !== 429 && status !== 401,
  );
  if (mayHaveApplied && !call.repeatable) world.fail(8, "a write was sent twice");
  if (call.attempts.length) world.reach("a write was repeated");
  call.attempts.push(attempt);
}

/** Checks a request as it leaves. */
export function checkAttempt(world: World, attempt: Attempt, init: RequestInit) {
  const { exchange, site, request } = attempt;
  world.attempts.push(attempt);
  world.log?.(
    `    ${site.name} sends #${exchange.serial} ${exchange.method} ${exchange.resource} as ${exchange.user} (${request?.cause})`,
  );
  if (!request || !("via" in init.headers!)) return world.fail(1, "a request skipped the plugins");
  if (!KNOWN.has(exchange.resource)) world.fail(10, "a value changed the route or the query");
  if (site.closed) world.fail(5, "a disposed client sent a request");
  checkLimits(world, attempt);
  if (exchange.method !== "GET") checkWrite(world, attempt);
}

/** Ends an open exchange. */
export function answer(world: World, attempt: Attempt, outcome: Outcome) {
  const { exchange, site } = attempt;
  world.log?.(`#${exchange.serial} is answered: ${outcome}`);
  attempt.floorsAtAnswer = new Map(world.sites.map((each) => [each, each.floors]));
  attempt.signOutsAtAnswer = site.identity.signOuts;
  const isOvertaken = world.attempts.some(
    ({ exchange: other, site: sender }) =>
      sender === site &&
      other.resource === exchange.resource &&
      other.serial > exchange.serial &&
      other.status === 200,
  );
  if (isOvertaken && exchange.method === "GET") world.reach("a response landed after a newer one");
  if (exchange.user !== site.identity.user) world.reach("a response landed after a change of user");
  if (outcome === "lost" && exchange.method !== "GET") world.reach("a write's answer was lost");
  exchange.answer(outcome);
}

/** Checks, with no microtask left, that nothing goes on which nobody waits for. */
export function checkWaiters(world: World) {
  const pending = [...world.pending];
  for (const { serial, method, resource } of world.server.open) {
    const { site } = world.attempts[serial - 1]!;
    const isAwaited =
      pending.some(
        (call) =>
          call.site === site &&
          (method === "GET"
            ? call.resource?.name === resource
            : call.attempts.at(-1)?.exchange.serial === serial),
      ) ||
      (method === "GET" &&
        world.readers.some((reader) => reader.site === site && reader.wants(resource)));
    if (!isAwaited) world.fail(5, "a request goes on with nobody waiting");
  }
  if (pending.some(({ controller }) => controller?.signal.aborted)) {
    world.fail(5, "an aborted call has not settled");
  }
}

/** Checks that no timer would keep Node alive. */
export function checkTimers(world: World) {
  for (const timer of world.platform.timers) {
    if (!timer.background) world.fail(9, "a timer keeps Node alive with nobody waiting");
  }
}
